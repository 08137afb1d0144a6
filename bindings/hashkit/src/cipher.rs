//! The two ciphers that a libhashkit may have been built with. Neither reads the other's output.

use aes::Aes256;
use aes::cipher::block_padding::Pkcs7;
use aes::cipher::{BlockModeDecrypt, BlockModeEncrypt, KeyInit, KeyIvInit};
use sha2::{Digest, Sha256};
use zeroize::Zeroize;

pub const BLOCK: usize = 16;
const SECRET: usize = 32;
pub const OPENSSL: bool = cfg!(feature = "openssl-cipher");

/// How scripts/install-hashkit knows a library of ours, and its cipher.
#[used]
static MARK: [u8; 38] = if OPENSSL {
    *b"\0shardhash libhashkit, cipher=openssl\0"
} else {
    *b"\0shardhash libhashkit, cipher=builtin\0"
};

/// An AES-256 key: for CBC if it has an IV, else for ECB.
#[derive(Clone)]
pub struct Key {
    secret: [u8; SECRET],
    iv: Option<[u8; BLOCK]>,
}

impl Key {
    pub fn new(password: &[u8]) -> Self {
        // The OpenSSL build takes 32 bytes even from a shorter password. Zeros stand in for those.
        let used = if OPENSSL { SECRET } else { password.len() };
        let mut secret = [0; SECRET];
        for (position, byte) in password.iter().take(used).enumerate() {
            secret[position % SECRET] ^= byte;
        }
        let iv = OPENSSL.then(|| derive_iv(password));
        Self { secret, iv }
    }

    /// Writes the ciphertext to `output`, which has a block to spare, and returns its length.
    pub fn encrypt(&self, plain: &[u8], output: &mut [u8]) -> Option<usize> {
        let secret = (&self.secret).into();
        let written = match &self.iv {
            Some(iv) => cbc::Encryptor::<Aes256>::new(secret, iv.into())
                .encrypt_padded_b2b::<Pkcs7>(plain, output),
            None => {
                ecb::Encryptor::<Aes256>::new(secret).encrypt_padded_b2b::<Pkcs7>(plain, output)
            }
        };
        written.ok().map(<[u8]>::len)
    }

    /// Writes the plain text to `output` and returns its length, if `sealed` is well padded.
    pub fn decrypt(&self, sealed: &[u8], output: &mut [u8]) -> Option<usize> {
        if sealed.is_empty() {
            return None;
        }
        let secret = (&self.secret).into();
        let written = match &self.iv {
            Some(iv) => cbc::Decryptor::<Aes256>::new(secret, iv.into())
                .decrypt_padded_b2b::<Pkcs7>(sealed, output),
            None => {
                ecb::Decryptor::<Aes256>::new(secret).decrypt_padded_b2b::<Pkcs7>(sealed, output)
            }
        };
        written.ok().map(<[u8]>::len)
    }
}

impl Drop for Key {
    fn drop(&mut self) {
        self.secret.zeroize();
        self.iv.zeroize();
    }
}

/// The IV of OpenSSL's `EVP_BytesToKey` for AES-256, with SHA-256, five rounds and no salt.
fn derive_iv(password: &[u8]) -> [u8; BLOCK] {
    let stretch = |before: &[u8]| {
        let first = Sha256::new().chain_update(before).chain_update(password);
        (1..5).fold(first.finalize(), |digest, _| Sha256::digest(digest))
    };
    let digest = stretch(&stretch(&[]));
    std::array::from_fn(|position| digest[position])
}
