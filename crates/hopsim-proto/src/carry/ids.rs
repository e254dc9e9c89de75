//! Sets of message ids, as summary vectors are: bits, with the empty stretches left out.

use hopsim_base::Rng;
use smallvec::SmallVec;

use crate::MessageId;
use crate::wire::{Field, Reader, Writer};

/// Words of 64 ids, each with its place. They are in order, and none is empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct IdSet(SmallVec<[(u64, u64); 1]>);

fn locate(id: MessageId) -> (u64, u64) {
    (id.0 >> 6, 1 << (id.0 & 63))
}

impl IdSet {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|(_, bits)| bits.count_ones() as usize).sum()
    }

    /// The bytes that it takes.
    pub(super) fn room(&self) -> usize {
        size_of_val(&self.0[..])
    }

    fn find(&self, place: u64) -> Result<usize, usize> {
        // Ids are mostly dense, and then a word's index follows from its place.
        let guess = place.wrapping_sub(self.0.first().map_or(0, |word| word.0)) as usize;
        match self.0.get(guess) {
            Some(word) if word.0 == place => Ok(guess),
            _ => self.0.binary_search_by_key(&place, |word| word.0),
        }
    }

    fn word(&self, place: u64) -> u64 {
        self.find(place).map_or(0, |index| self.0[index].1)
    }

    pub(super) fn contains(&self, id: MessageId) -> bool {
        let (place, bit) = locate(id);
        self.word(place) & bit != 0
    }

    /// Adds `id`, and tells whether it is new.
    pub(super) fn insert(&mut self, id: MessageId) -> bool {
        self.set(locate(id))
    }

    /// Takes `id` out, and tells whether it was there.
    pub(super) fn remove(&mut self, id: MessageId) -> bool {
        let (place, bit) = locate(id);
        let Ok(index) = self.find(place) else { return false };
        let before = self.0[index].1;
        self.0[index].1 &= !bit;
        if before == bit {
            self.0.remove(index);
        }
        before & bit != 0
    }

    fn set(&mut self, (place, bits): (u64, u64)) -> bool {
        let index = self.find(place).unwrap_or_else(|index| {
            self.0.insert(index, (place, 0));
            index
        });
        let is_new = bits & !self.0[index].1 != 0;
        self.0[index].1 |= bits;
        is_new
    }

    pub(super) fn add(&mut self, other: &Self) {
        if self.is_empty() {
            self.0.extend_from_slice(&other.0);
        } else {
            other.0.iter().for_each(|&word| _ = self.set(word));
        }
    }

    pub(super) fn subtract(&mut self, other: &Self) {
        if !other.is_empty() {
            self.0.retain(|(place, bits)| {
                *bits &= !other.word(*place);
                *bits != 0
            });
        }
    }

    fn masked(&self, mask: impl Fn(u64) -> u64) -> Self {
        let words = self.0.iter().map(|&(place, bits)| (place, bits & mask(place)));
        Self(words.filter(|word| word.1 != 0).collect())
    }

    pub(super) fn without(&self, other: &Self) -> Self {
        self.masked(|place| !other.word(place))
    }

    pub(super) fn shared_with(&self, other: &Self) -> Self {
        self.masked(|place| other.word(place))
    }

    /// Takes out one id, each as likely as any other.
    pub(super) fn take_any(&mut self, rng: &mut Rng) -> Option<MessageId> {
        let mut skip = rng.below(self.len() as u64) as u32;
        let &(place, mut bits) = self.0.iter().find(|(_, bits)| {
            let left = skip.checked_sub(bits.count_ones());
            skip = left.unwrap_or(skip);
            left.is_none()
        })?;
        (0..skip).for_each(|_| bits &= bits - 1);
        let id = MessageId(place << 6 | u64::from(bits.trailing_zeros()));
        self.remove(id).then_some(id)
    }

    /// In rising order.
    pub(super) fn iter(&self) -> impl Iterator<Item = MessageId> {
        self.0.iter().flat_map(|&(place, mut bits)| {
            std::iter::from_fn(move || {
                let bit = (bits != 0).then(|| bits.trailing_zeros())?;
                bits &= bits - 1;
                Some(MessageId(place << 6 | u64::from(bit)))
            })
        })
    }

    /// Stretches of adjacent words, none too long for its count on the wire.
    fn stretches(&self) -> impl Iterator<Item = &[(u64, u64)]> {
        self.0.chunk_by(|a, b| a.0 + 1 == b.0).flat_map(|words| words.chunks(u8::MAX.into()))
    }
}

impl Field for IdSet {
    fn bytes(&self) -> u32 {
        (1 + 9 * self.stretches().count() + 8 * self.0.len()) as u32
    }

    fn write(&self, out: &mut Writer<'_>) {
        for words in self.stretches() {
            out.put(&(words.len() as u8)).put(&words[0].0).all(words.iter().map(|word| &word.1));
        }
        out.put(&0u8);
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        let mut set = Self::default();
        while let count @ 1.. = input.get::<u8>()? {
            let first: u64 = input.get()?;
            for place in first..first.checked_add(count.into())? {
                let bits = input.get()?;
                let follows = set.0.last().is_none_or(|last| last.0 < place);
                (follows && bits != 0 && place <= u64::MAX >> 6)
                    .then(|| set.0.push((place, bits)))?;
            }
        }
        Some(set)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use hopsim_base::{NodeId, Rng, Stream};

    use super::*;

    #[test]
    fn it_agrees_with_a_plain_set_and_survives_the_wire() {
        let mut rng = Rng::new(1, Stream::Protocol);
        for spread in [10, 300, 40_000, u64::MAX] {
            let mut draw = || {
                let (mut set, mut twin) = (IdSet::default(), BTreeSet::new());
                for _ in 0..3000 {
                    let id = MessageId(rng.below(spread));
                    match rng.chance(0.6) {
                        true => assert_eq!(set.insert(id), twin.insert(id)),
                        false => assert_eq!(set.remove(id), twin.remove(&id)),
                    }
                }
                (set, twin)
            };
            let ((a, twin_a), (b, twin_b)) = (draw(), draw());
            let (mut sum, mut rest) = (a.clone(), a.clone());
            sum.add(&b);
            rest.subtract(&b);
            assert!(sum.iter().eq(&twin_a | &twin_b) && rest.iter().eq(&twin_a - &twin_b));
            assert!(a.shared_with(&b).iter().eq(&twin_a & &twin_b) && a.without(&b) == rest);
            let mut bytes = Vec::new();
            Writer::new(&mut bytes, NodeId(0), None, &|node| node.0).put(&sum);
            assert_eq!(bytes.len() as u32, sum.bytes());
            assert_eq!(Reader::new(&bytes).get(), Some(sum));
        }
    }
}
