//! The network's shared key.

use std::io;

/// The secret that all nodes of one network share.
#[derive(Clone)]
pub struct Key(pub(crate) [u8; 32]);

/// Bytes from the operating system's generator.
pub(crate) fn random<const N: usize>() -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|error| {
        io::Error::other(format!("the system gives no random numbers: {error}"))
    })?;
    Ok(bytes)
}

impl Key {
    /// What nodes without a key use, so that they still tell their own datagrams from noise.
    pub(crate) const PUBLIC: Self = Self([0; 32]);

    /// A fresh one.
    pub fn generate() -> io::Result<Self> {
        random().map(Self)
    }

    /// Reads what [`Self::hex`] wrote.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let digits = text
            .trim_start_matches('\u{feff}')
            .trim()
            .chars()
            .map(|digit| digit.to_digit(16))
            .collect::<Option<Vec<_>>>()?;
        let bytes = Vec::from_iter(
            digits
                .chunks(2)
                .map(|pair| pair.iter().fold(0, |byte, digit| byte << 4 | *digit as u8)),
        );
        bytes
            .try_into()
            .ok()
            .filter(|bytes| digits.len() == 64 && *bytes != Self::PUBLIC.0)
            .map(Self)
    }

    /// It as 64 digits.
    pub fn hex(&self) -> String {
        self.0.iter().map(|byte| format!("{byte:02x}")).collect()
    }
}
