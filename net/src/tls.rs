//! TLS 1.3 in which each side's identity is its agent's working key (raw public keys, RFC 7250). A key
//! that is not the agent's first is followed by its succession, which says whose it is.
//!
//! There are no certificates and no authorities. The dialler checks that it has reached the key
//! that it meant to, before it shows its own. The other side accepts any key, and the engine
//! decides what a stranger may do. Sessions are never resumed, so both keys are proved afresh on
//! every link.

use std::io;
use std::sync::Arc;

use cordial_core::block::Strict;
use cordial_core::{AgentId, Identity, Succession};
use quinn::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use quinn::{ConnectionError, TransportErrorCode};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{AlwaysResolvesClientRawPublicKeys, Resumption};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::AlwaysResolvesServerRawPublicKeys;
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::sign::{CertifiedKey, Signer, SigningKey};
use rustls::{
    CertificateError, DigitallySignedStruct, DistinguishedName, Error, SignatureAlgorithm,
    SignatureScheme,
};

const ALPN: &[u8] = b"cordial/2";
/// TLS's alert for having no protocol in common.
const NO_APPLICATION_PROTOCOL: u8 = 120;
/// What precedes an Ed25519 key in a DER SubjectPublicKeyInfo (RFC 8410).
const KEY_PREFIX: [u8; 12] =
    [0x30, 0x2a, 0x30, 0x05, 0x06, 0x03, 0x2b, 0x65, 0x70, 0x03, 0x21, 0x00];

/// Our side of every handshake.
pub(crate) struct Credentials(Arc<CertifiedKey>);

impl Credentials {
    pub(crate) fn new(identity: Identity) -> Self {
        Self::claiming(identity.id(), identity.succession().cloned(), identity)
    }

    fn claiming(agent: AgentId, succession: Option<Succession>, identity: Identity) -> Self {
        let key = match succession {
            None => [&KEY_PREFIX[..], agent.as_bytes()].concat(),
            Some(it) => [&KEY_PREFIX[..], it.key.as_bytes(), &it.to_bytes()].concat(),
        };
        Self(Arc::new(CertifiedKey::new(vec![key.into()], Arc::new(OwnKey(Arc::new(identity))))))
    }

    pub(crate) fn server(&self) -> io::Result<Arc<QuicServerConfig>> {
        self.server_for(ALPN)
    }

    fn server_for(&self, protocol: &[u8]) -> io::Result<Arc<QuicServerConfig>> {
        let mut config = rustls::ServerConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&rustls::version::TLS13])
            .map_err(io::Error::other)?
            .with_client_cert_verifier(Arc::new(PeerKey(None)))
            .with_cert_resolver(Arc::new(AlwaysResolvesServerRawPublicKeys::new(self.0.clone())));
        config.alpn_protocols = vec![protocol.into()];
        config.send_tls13_tickets = 0;
        config.try_into().map(Arc::new).map_err(io::Error::other)
    }

    pub(crate) fn client(&self, expected: AgentId) -> io::Result<Arc<QuicClientConfig>> {
        let mut config = rustls::ClientConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&rustls::version::TLS13])
            .map_err(io::Error::other)?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(PeerKey(Some(expected))))
            .with_client_cert_resolver(Arc::new(AlwaysResolvesClientRawPublicKeys::new(
                self.0.clone(),
            )));
        config.alpn_protocols = vec![ALPN.into()];
        config.enable_sni = false;
        config.resumption = Resumption::disabled();
        config.try_into().map(Arc::new).map_err(io::Error::other)
    }
}

/// The agent whose key the other side of `connection` proved, and what has brought that key in.
pub(crate) fn peer(connection: &quinn::Connection) -> Option<(AgentId, Option<Succession>)> {
    let keys = connection.peer_identity()?.downcast::<Vec<CertificateDer<'static>>>().ok()?;
    owner(keys.first()?).ok()
}

/// Whether a handshake failed because the other side speaks another version of the protocol.
pub(crate) fn is_another_version(error: &ConnectionError) -> bool {
    let alert = TransportErrorCode::crypto(NO_APPLICATION_PROTOCOL);
    matches!(error, ConnectionError::ConnectionClosed(close) if close.error_code == alert)
}

fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::aws_lc_rs::default_provider())
}

/// The key that signs the handshake, and the bytes after it.
fn signer<'a>(key: &'a CertificateDer<'_>) -> Result<(AgentId, &'a [u8]), Error> {
    let parts = key.strip_prefix(&KEY_PREFIX).and_then(<[u8]>::split_first_chunk);
    let (key, rest) = parts.ok_or(CertificateError::BadEncoding)?;
    Ok((AgentId::from_bytes(*key), rest))
}

fn owner(key: &CertificateDer<'_>) -> Result<(AgentId, Option<Succession>), Error> {
    let (key, rest) = signer(key)?;
    if rest.is_empty() {
        return Ok((key, None));
    }
    let is_its =
        |it: &Succession| it.key.as_bytes() == key.as_bytes() && it.is_by(it.agent, &Strict);
    let succession =
        Succession::from_bytes(rest).filter(is_its).ok_or(CertificateError::BadSignature)?;
    Ok((succession.agent, Some(succession)))
}

#[derive(Clone, Debug)]
struct OwnKey(Arc<Identity>);

impl SigningKey for OwnKey {
    fn choose_scheme(&self, offered: &[SignatureScheme]) -> Option<Box<dyn Signer>> {
        offered.contains(&SignatureScheme::ED25519).then(|| Box::new(self.clone()) as _)
    }

    fn algorithm(&self) -> SignatureAlgorithm {
        SignatureAlgorithm::ED25519
    }
}

impl Signer for OwnKey {
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, Error> {
        Ok(self.0.sign(message).to_vec())
    }

    fn scheme(&self) -> SignatureScheme {
        SignatureScheme::ED25519
    }
}

/// Checks the other side's key, which must be this agent's if one is named.
#[derive(Debug)]
struct PeerKey(Option<AgentId>);

impl PeerKey {
    fn check(&self, key: &CertificateDer<'_>) -> Result<(), Error> {
        let (agent, _) = owner(key)?;
        let is_expected = self.0.is_none_or(|expected| expected == agent);
        is_expected.then_some(()).ok_or(CertificateError::NotValidForName.into())
    }
}

/// The methods that rustls's client and server verifier traits have in common.
macro_rules! proof_of_key {
    () => {
        fn verify_tls13_signature(
            &self,
            message: &[u8],
            key: &CertificateDer<'_>,
            signed: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            match signed.signature().try_into() {
                Ok(signature) if signer(key)?.0.signed(message, signature) => {
                    Ok(HandshakeSignatureValid::assertion())
                }
                _ => Err(CertificateError::BadSignature.into()),
            }
        }

        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer<'_>,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            Err(rustls::PeerIncompatible::Tls13RequiredForQuic.into())
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }

        fn requires_raw_public_keys(&self) -> bool {
            true
        }
    };
}

impl ServerCertVerifier for PeerKey {
    fn verify_server_cert(
        &self,
        key: &CertificateDer<'_>,
        _intermediates: &[CertificateDer<'_>],
        _name: &ServerName<'_>,
        _ocsp: &[u8],
        _now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        self.check(key).map(|()| ServerCertVerified::assertion())
    }

    proof_of_key!();
}

impl ClientCertVerifier for PeerKey {
    fn verify_client_cert(
        &self,
        key: &CertificateDer<'_>,
        _intermediates: &[CertificateDer<'_>],
        _now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        self.check(key).map(|()| ClientCertVerified::assertion())
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    proof_of_key!();
}

#[cfg(test)]
mod tests {
    use quinn::{ClientConfig, Endpoint, ServerConfig};

    use super::*;

    fn identity(n: u8) -> Identity {
        Identity::from_seed(&[n; 32])
    }

    fn honest(n: u8) -> Credentials {
        Credentials::new(identity(n))
    }

    /// Runs a handshake. Returns the client's agent as the server sees it, if the server accepts.
    async fn handshake(client: Credentials, expected: u8, server: Credentials) -> Option<AgentId> {
        let loopback = "127.0.0.1:0".parse().unwrap();
        let server =
            Endpoint::server(ServerConfig::with_crypto(server.server().unwrap()), loopback)
                .unwrap();
        let config = ClientConfig::new(client.client(identity(expected).id()).unwrap());
        let client = Endpoint::client(loopback).unwrap();
        let dial = client.connect_with(config, server.local_addr().unwrap(), "cordial").unwrap();
        let (_, accepted) = tokio::join!(dial, async { server.accept().await.unwrap().await });
        Some(peer(&accepted.ok()?)?.0)
    }

    #[tokio::test]
    async fn release_1_is_told_from_someone_who_is_not_there() {
        let loopback = "127.0.0.1:0".parse().unwrap();
        let config = ServerConfig::with_crypto(honest(2).server_for(b"cordial/1").unwrap());
        let (server, client) =
            (Endpoint::server(config, loopback).unwrap(), Endpoint::client(loopback).unwrap());
        let config = ClientConfig::new(honest(1).client(identity(2).id()).unwrap());
        let dial = client.connect_with(config, server.local_addr().unwrap(), "cordial").unwrap();
        let (dialled, _) = tokio::join!(dial, async { server.accept().await.unwrap().await });
        assert!(is_another_version(&dialled.unwrap_err()));
        assert!(!is_another_version(&ConnectionError::TimedOut));
    }

    #[tokio::test]
    async fn each_side_proves_its_key() {
        assert_eq!(handshake(honest(1), 2, honest(2)).await, Some(identity(1).id()));
    }

    #[tokio::test]
    async fn someone_else_at_the_address_never_learns_who_dialled() {
        assert_eq!(handshake(honest(1), 2, honest(3)).await, None);
    }

    #[tokio::test]
    async fn a_later_key_is_taken_only_with_its_own_succession() {
        let later = |n| identity(n).lock_out(Default::default(), Default::default()).unwrap();
        let [ann, bob] = [1, 2].map(|n| Credentials::new(later(n)));
        assert_eq!(handshake(ann, 2, bob).await, Some(identity(1).id()));

        let (id, hers) = (identity(1).id(), later(1).succession().cloned());
        assert_eq!(
            handshake(Credentials::claiming(id, hers, identity(1)), 2, honest(2)).await,
            None
        );
        let mut his = later(9).succession().unwrap().clone();
        his.agent = id;
        assert_eq!(
            handshake(Credentials::claiming(id, Some(his), later(9)), 2, honest(2)).await,
            None
        );
    }

    #[tokio::test]
    async fn showing_anothers_key_is_not_enough_on_either_side() {
        let posing_as = |n| Credentials::claiming(identity(n).id(), None, identity(9));
        assert_eq!(handshake(posing_as(1), 2, honest(2)).await, None);
        assert_eq!(handshake(honest(1), 2, posing_as(2)).await, None);
    }
}
