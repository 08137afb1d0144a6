//! The flags that say how to reach servers.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use shardhash_core::config::decode::decode;
use shardhash_core::limits::LOGIN_BYTES;
use shardhash_live::{Access, Tls};
use shardhash_placement::error::quoted;

use super::values::Seconds;
use crate::failure::Failure;

const PASSWORD_VARIABLE: &str = "SHARDHASH_PASSWORD";

#[derive(clap::Args)]
#[command(next_help_heading = "Reaching the servers")]
pub(crate) struct AccessArgs {
    /// Reach the server NAME at ADDRESS, as through a tunnel; NAME is still what is hashed
    #[arg(long, value_name = "NAME=ADDRESS")]
    connect: Vec<String>,

    /// The longest wait for a connection, a line of a reply, a busy server or a whole discovery
    #[arg(long, value_name = "SECONDS", default_value_t = Seconds(Access::DEFAULT_TIMEOUT))]
    timeout: Seconds,

    /// Speak TLS; each of the other --tls flags implies it
    #[arg(long)]
    tls: bool,

    /// Trust the certificates in this PEM file in place of the system's
    #[arg(long, value_name = "FILE")]
    tls_ca: Option<PathBuf>,

    /// Show the servers the client certificate in this PEM file
    #[arg(long, value_name = "FILE")]
    tls_cert: Option<PathBuf>,

    /// The client certificate's private key, if it is not in the same file
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,

    /// Expect this name in every server's certificate, in place of its host
    #[arg(long, value_name = "NAME")]
    tls_server_name: Option<String>,

    /// Log in to servers that ask for it, with the password in SHARDHASH_PASSWORD
    #[arg(long, value_name = "NAME")]
    username: Option<String>,

    /// Read the password from FILE instead
    #[arg(long, value_name = "FILE", requires = "username")]
    password_file: Option<PathBuf>,
}

impl AccessArgs {
    pub(crate) fn access(&self) -> Result<Access, Failure> {
        let mut access = Access::new().timeout(self.timeout.0)?;
        for pair in &self.connect {
            let (name, address) = pair.split_once('=').ok_or_else(|| {
                let fix = "write NAME=ADDRESS, such as cache1:11211=127.0.0.1:21211";
                Failure::BadInput(format!("bad --connect {}; {fix}", quoted(pair)))
            })?;
            access = access.connect(name, address)?;
        }
        if let Some(username) = &self.username {
            access = access.login(username, self.password()?)?;
        }
        Ok(match self.tls() {
            Some(tls) => access.tls(&tls)?,
            None => access,
        })
    }

    /// Without the line ends and blank lines that editors and `echo` put around it.
    fn password(&self) -> Result<Vec<u8>, Failure> {
        let text = match (&self.password_file, std::env::var_os(PASSWORD_VARIABLE)) {
            // The path is not shown, since it may be the password, given by mistake.
            (Some(path), _) => read_password(path).map_err(|cause| {
                Failure::BadInput(format!("can't read the --password-file: {cause}"))
            })?,
            (None, Some(text)) => text.into_encoded_bytes(),
            (None, None) => {
                return Err(Failure::BadInput(format!(
                    "--username needs a password; set {PASSWORD_VARIABLE}, or give --password-file"
                )));
            }
        };
        let lines = text.split(|byte| b"\r\n".contains(byte));
        let lines: Vec<_> = lines.filter(|line| !line.trim_ascii().is_empty()).collect();
        Ok(lines.join(&b'\n'))
    }

    fn tls(&self) -> Option<Tls> {
        let mut tls = self.tls.then(Tls::new);
        if let Some(file) = &self.tls_ca {
            tls = Some(tls.unwrap_or_default().ca(file));
        }
        if let Some(cert) = &self.tls_cert {
            let key = self.tls_key.as_ref().unwrap_or(cert);
            tls = Some(tls.unwrap_or_default().client_cert(cert, key));
        }
        if let Some(name) = &self.tls_server_name {
            tls = Some(tls.unwrap_or_default().server_name(name));
        }
        tls
    }
}

fn read_password(path: &Path) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    let (file, _) = decode(File::open(path)?)?;
    file.take(2 * LOGIN_BYTES as u64).read_to_end(&mut text)?;
    Ok(text)
}
