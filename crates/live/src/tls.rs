//! TLS settings, and the sessions made from them.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::{ClientConfig, ClientConnection, RootCertStore};
use shardhash_core::{Error, Result, limits};
use shardhash_placement::error::quoted;

use super::pinned::Verifier;

/// TLS settings for [`Access::tls`](super::Access::tls). A server's certificate is always checked:
/// by default against the system's roots and the server's host.
///
/// The files are read at once, so a wrong path shows before any server is dialled:
///
/// ```
/// use shardhash::live::{Access, Tls};
///
/// let tls = Tls::new().ca("/no/such/ca.pem").server_name("cache.internal");
/// let error = Access::new().tls(&tls).unwrap_err();
/// assert!(error.to_string().contains("/no/such/ca.pem"));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Tls {
    ca: Option<PathBuf>,
    identity: Option<(PathBuf, PathBuf)>,
    server_name: Option<String>,
}

impl Tls {
    /// The system's roots, and no client certificate.
    pub fn new() -> Self {
        Self::default()
    }

    /// Trusts the certificates in this PEM file in place of the system's: a CA's, or a server's own.
    #[must_use]
    pub fn ca(mut self, file: impl Into<PathBuf>) -> Self {
        self.ca = Some(file.into());
        self
    }

    /// Shows the servers this certificate chain. Both files are PEM, and can be the same one.
    #[must_use]
    pub fn client_cert(mut self, cert: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Self {
        self.identity = Some((cert.into(), key.into()));
        self
    }

    /// Expects this name in every server's certificate, in place of its host.
    #[must_use]
    pub fn server_name(mut self, name: impl Into<String>) -> Self {
        self.server_name = Some(name.into());
        self
    }
}

/// [`Tls`] with its files read.
#[derive(Clone, Debug)]
pub(super) struct Connector {
    config: Arc<ClientConfig>,
    server_name: Option<ServerName<'static>>,
}

impl Connector {
    pub(super) fn new(tls: &Tls) -> Result<Self> {
        #[allow(
            deprecated,
            reason = "ring lacks post-quantum key exchange, but is small and easy to build"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let (roots, trusted) = roots(tls.ca.as_deref())?;
        let usual = WebPkiServerVerifier::builder_with_provider(roots.into(), provider.clone());
        let usual = usual.build().map_err(setup_failed)?;
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(setup_failed)?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(Verifier { usual, trusted }));
        let config = match &tls.identity {
            None => builder.with_no_client_auth(),
            Some((cert, file)) => {
                let fix = "the certificate's private key, unencrypted";
                let key = PrivateKeyDer::from_pem_slice(&read(file, fix)?)
                    .map_err(unusable(file, fix))?;
                let config = builder.with_client_auth_cert(certificates(cert)?, key);
                config.map_err(unusable(file, fix))?
            }
        };
        Ok(Self {
            config: Arc::new(config),
            server_name: tls.server_name.as_deref().map(server_name).transpose()?,
        })
    }

    pub(super) fn session(&self, host: &str) -> Result<ClientConnection> {
        let name = self.server_name.clone();
        let name = name.map_or_else(|| server_name(host), Ok)?;
        ClientConnection::new(self.config.clone(), name).map_err(setup_failed)
    }
}

/// The trusted certificates, as issuers and as they are.
fn roots(ca: Option<&Path>) -> Result<(RootCertStore, Vec<CertificateDer<'static>>)> {
    let trusted = match ca {
        Some(file) => certificates(file)?,
        None => rustls_native_certs::load_native_certs().certs,
    };
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(trusted.iter().cloned());
    match ca {
        _ if !roots.is_empty() => Ok((roots, trusted)),
        Some(file) => Err(unusable(file, "certificates")("none is valid")),
        None => Err(Error::invalid(
            "the system has no root certificates; install some, or give a CA file",
        )),
    }
}

fn certificates(file: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let found: Vec<_> = CertificateDer::pem_slice_iter(&read(file, "certificates")?)
        .collect::<Result<_, _>>()
        .map_err(unusable(file, "certificates"))?;
    if found.is_empty() {
        return Err(unusable(file, "certificates")("it has no certificate"));
    }
    Ok(found)
}

fn read(file: &Path, wanted: &str) -> Result<Vec<u8>> {
    let (most, mut bytes) = (limits::FILE_BYTES, Vec::new());
    let read = File::open(file).and_then(|f| f.take(most as u64 + 1).read_to_end(&mut bytes));
    match read.map_err(unusable(file, wanted))? <= most {
        true => Ok(bytes),
        false => Err(unusable(file, wanted)(format!(
            "it has more than {most} bytes"
        ))),
    }
}

fn server_name(name: &str) -> Result<ServerName<'static>> {
    ServerName::try_from(name.to_owned()).map_err(|_| {
        let fix = "give the host name or IP address in the server's certificate";
        Error::invalid(format!("bad TLS server name {}; {fix}", quoted(name)))
    })
}

fn unusable<E: Display>(file: &Path, wanted: &str) -> impl FnOnce(E) -> Error {
    move |cause| {
        let file = file.display();
        Error::invalid(format!(
            "can't use {file}: {cause}; give a PEM file with {wanted}"
        ))
    }
}

fn setup_failed(cause: impl Display) -> Error {
    Error::invalid(format!("can't set up TLS: {cause}"))
}
