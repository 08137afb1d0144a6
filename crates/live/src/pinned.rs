//! A server whose certificate is itself one of those that are trusted.
//!
//! rustls refuses what `openssl req -x509` makes: a CA's certificate, often with its name only in
//! the subject. OpenSSL, and so Python, takes it after the checks that are made here.

use std::sync::Arc;

use der::asn1::{AnyRef, GeneralizedTime, UtcTime};
use der::{Decode, ErrorKind, Reader, SliceReader, Tag, Tagged};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, SignatureScheme};

// Object identifiers, as DER has them.
const COMMON_NAME: &[u8] = &[85, 4, 3];
const KEY_USAGE: &[u8] = &[85, 29, 15];
const OTHER_NAMES: &[u8] = &[85, 29, 17];
const PURPOSES: &[u8] = &[85, 29, 37];
const SERVER_PURPOSE: &[u8] = &[43, 6, 1, 5, 5, 7, 3, 1];

/// The key usages of which a server needs one: signing, encrypting keys and agreeing on them.
const SERVER_USAGES: u8 = 0b1010_1000;

/// The numbers of context-specific tags.
const EXTENSIONS: u32 = 3;
const DNS_NAME: u32 = 2;

/// The usual checks, and for a certificate that fails them but is `trusted`, OpenSSL's.
#[derive(Debug)]
pub(crate) struct Verifier {
    pub(crate) usual: Arc<WebPkiServerVerifier>,
    pub(crate) trusted: Vec<CertificateDer<'static>>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        match self.usual.verify_server_cert(shown, chain, name, ocsp, now) {
            Err(_) if self.trusted.contains(shown) => {
                check_trusted(shown, name, now).map(|()| ServerCertVerified::assertion())
            }
            usual => usual,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls12_signature(message, shown, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls13_signature(message, shown, signed)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}

pub(crate) fn check_trusted(
    shown: &CertificateDer,
    name: &ServerName,
    now: UnixTime,
) -> Result<(), Error> {
    let parsed = ParsedCertificate::try_from(shown)?;
    let claims = Claims::of(shown).map_err(|_| CertificateError::BadEncoding)?;
    let (time, not_before, not_after) = (now, claims.not_before, claims.not_after);
    if time < not_before {
        return Err(CertificateError::NotValidYetContext { time, not_before }.into());
    }
    if time > not_after {
        return Err(CertificateError::ExpiredContext { time, not_after }.into());
    }
    if !claims.is_for_servers {
        return Err(CertificateError::InvalidPurpose.into());
    }
    match name {
        ServerName::DnsName(host) if claims.names.iter().any(|n| covers(n, host.as_ref())) => {
            Ok(())
        }
        _ => verify_server_name(&parsed, name),
    }
}

/// A `*` stands for the first label, if two more follow.
fn covers(name: &[u8], host: &str) -> bool {
    match (name.strip_prefix(b"*."), host.split_once('.')) {
        (Some(domain), Some((_, rest))) => {
            rest.contains('.') && domain.eq_ignore_ascii_case(rest.as_bytes())
        }
        _ => name.eq_ignore_ascii_case(host.as_bytes()),
    }
}

/// What rustls reads of a certificate but doesn't show, or doesn't read.
struct Claims<'a> {
    not_before: UnixTime,
    not_after: UnixTime,
    is_for_servers: bool,
    /// The subject's common names, which count only where no other name is a host's.
    names: Vec<&'a [u8]>,
}

impl<'a> Claims<'a> {
    fn of(certificate: &'a [u8]) -> der::Result<Self> {
        let [signed, _, _] = exactly(AnyRef::from_der(certificate)?)?;
        let [_, _, _, _, validity, subject, _, rest @ ..] = &items(signed)?[..] else {
            return Err(ErrorKind::Failed.into());
        };
        let [from, until] = exactly(*validity)?;
        let mut claims = Self {
            not_before: time(from)?,
            not_after: time(until)?,
            is_for_servers: true,
            names: Vec::new(),
        };
        for part in items(*subject)? {
            for attribute in items(part)? {
                let [id, value] = exactly(attribute)?;
                let name = (id.value() == COMMON_NAME).then_some(value.value());
                claims.names.extend(name);
            }
        }
        for field in rest.iter().filter(|field| has_number(field, EXTENSIONS)) {
            for extension in items(AnyRef::from_der(field.value())?)? {
                if let [id, .., value] = items(extension)?[..] {
                    claims.take_extension(id.value(), value.value())?;
                }
            }
        }
        Ok(claims)
    }

    fn take_extension(&mut self, id: &[u8], value: &[u8]) -> der::Result<()> {
        let list = || items(AnyRef::from_der(value)?);
        match id {
            OTHER_NAMES if list()?.iter().any(|n| has_number(n, DNS_NAME)) => self.names.clear(),
            PURPOSES => self.is_for_servers &= list()?.iter().any(|p| p.value() == SERVER_PURPOSE),
            KEY_USAGE => {
                // The bits follow a count of those that are unused.
                let bits = AnyRef::from_der(value)?.value().get(1);
                self.is_for_servers &= bits.is_some_and(|bits| bits & SERVER_USAGES != 0);
            }
            _ => {}
        }
        Ok(())
    }
}

fn items(list: AnyRef<'_>) -> der::Result<Vec<AnyRef<'_>>> {
    let (mut reader, mut items) = (SliceReader::new(list.value())?, Vec::new());
    while !reader.is_finished() {
        items.push(reader.decode()?);
    }
    Ok(items)
}

fn exactly<const N: usize>(list: AnyRef<'_>) -> der::Result<[AnyRef<'_>; N]> {
    items(list)?
        .try_into()
        .map_err(|_| ErrorKind::Failed.into())
}

fn has_number(item: &AnyRef, number: u32) -> bool {
    item.tag().is_context_specific() && item.tag().number().value() == number
}

fn time(item: AnyRef) -> der::Result<UnixTime> {
    Ok(UnixTime::since_unix_epoch(match item.tag() {
        Tag::UtcTime => item.decode_as::<UtcTime>()?.to_unix_duration(),
        _ => item.decode_as::<GeneralizedTime>()?.to_unix_duration(),
    }))
}
