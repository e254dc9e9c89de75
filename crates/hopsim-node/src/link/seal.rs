//! Every datagram is encrypted and authenticated with XChaCha20-Poly1305.
//!
//! The nonce is 16 bytes that are drawn at each start, and a counter. So it never repeats, even if
//! the store is lost or copied.

use std::io;

use chacha20poly1305::aead::{Aead, KeyInit, Payload};
use chacha20poly1305::{XChaCha20Poly1305, XNonce};

use crate::key::{Key, random};

const VERSION: u8 = 1;
const HEADER: usize = 25;
/// What sealing adds: the version, the nonce and the tag.
pub(super) const OVERHEAD: usize = HEADER + 16;
/// Datagrams may overtake each other by this many.
const WINDOW: u64 = 1024;

/// Random bytes that tell one start of a node from any other.
pub(super) type Epoch = [u8; 16];

pub(super) struct Cipher {
    aead: XChaCha20Poly1305,
    pub(super) epoch: Epoch,
    counter: u64,
}

/// A datagram that some holder of the key has made, at some time.
pub(super) struct Opened {
    pub(super) epoch: Epoch,
    pub(super) counter: u64,
    pub(super) body: Vec<u8>,
}

impl Cipher {
    pub(super) fn new(key: &Key) -> io::Result<Self> {
        Ok(Self { aead: XChaCha20Poly1305::new(&key.0.into()), epoch: random()?, counter: 0 })
    }

    pub(super) fn seal(&mut self, body: &[u8]) -> Vec<u8> {
        self.counter += 1;
        let mut header = [VERSION; HEADER];
        header[1..17].copy_from_slice(&self.epoch);
        header[17..].copy_from_slice(&self.counter.to_be_bytes());
        let [version, nonce @ ..] = header;
        // It fails only for bodies of hundreds of gigabytes.
        let sealed = self
            .aead
            .encrypt(&XNonce::from(nonce), Payload { msg: body, aad: &[version] })
            .unwrap_or_default();
        [&header[..], &sealed].concat()
    }

    pub(super) fn open(&self, datagram: &[u8]) -> Option<Opened> {
        let (&[VERSION, nonce @ ..], sealed) = datagram.split_first_chunk::<HEADER>()? else {
            return None;
        };
        let body = self
            .aead
            .decrypt(&XNonce::from(nonce), Payload { msg: sealed, aad: &[VERSION] })
            .ok()?;
        Some(Opened {
            epoch: *nonce.first_chunk()?,
            counter: u64::from_be_bytes(*nonce.last_chunk()?),
            body,
        })
    }
}

/// The counters of one epoch that have been seen.
pub(super) struct ReplayWindow {
    highest: u64,
    /// A bit for each counter, in a ring.
    seen: [u64; WINDOW as usize / 64],
}

impl ReplayWindow {
    /// One that takes only what comes after `counter`.
    pub(super) fn after(counter: u64) -> Self {
        Self { highest: counter, seen: [u64::MAX; WINDOW as usize / 64] }
    }

    /// Notes a counter, and tells whether it is fresh.
    pub(super) fn admit(&mut self, counter: u64) -> bool {
        let place = |counter: u64| ((counter % WINDOW / 64) as usize, 1 << (counter % 64));
        for (word, bit) in
            (self.highest..counter).rev().take(WINDOW as usize).map(|before| place(before + 1))
        {
            self.seen[word] &= !bit;
        }
        self.highest = self.highest.max(counter);
        let (word, bit) = place(counter);
        let is_fresh = self.highest - counter < WINDOW && self.seen[word] & bit == 0;
        self.seen[word] |= if is_fresh { bit } else { 0 };
        is_fresh
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use hopsim_base::{Rng, Stream};

    use super::*;

    #[test]
    fn a_window_agrees_with_remembering_everything() {
        let (mut rng, mut window, mut seen) =
            (Rng::new(1, Stream::Link), ReplayWindow::after(5000), BTreeSet::from_iter(0..=5000));
        for _ in 0..20_000 {
            let highest = *seen.last().unwrap();
            let counter = highest + if rng.chance(0.001) { 3000 } else { rng.below(1300) } - 1200;
            assert_eq!(window.admit(counter), counter + WINDOW > highest && seen.insert(counter));
        }
    }

    #[test]
    fn no_changed_bit_and_no_other_key_opens_and_no_nonce_repeats() {
        let [mut cipher, mut restarted, other] =
            [1, 1, 2].map(|byte| Cipher::new(&Key([byte; 32])).unwrap());
        let datagram = cipher.seal(b"a secret");
        assert_eq!(restarted.open(&datagram).unwrap().body, b"a secret");
        assert!(
            other.open(&datagram).is_none() && !datagram.windows(6).any(|part| part == b"secret")
        );
        for bit in 0..datagram.len() * 8 {
            let mut changed = datagram.clone();
            changed[bit / 8] ^= 1 << (bit % 8);
            assert!(cipher.open(&changed).is_none() && cipher.open(&datagram[..bit / 8]).is_none());
        }
        let nonces = BTreeSet::from(
            [datagram, cipher.seal(b""), restarted.seal(b"")]
                .map(|datagram| datagram[..HEADER].to_vec()),
        );
        assert_eq!(nonces.len(), 3);
    }
}
