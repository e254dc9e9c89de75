//! `Field`, `Reader` and `Writer`.

use std::fmt::Debug;
use std::sync::Arc;

use hopsim::protocol::{Field, Reader, Writer};
use hopsim::{NodeId, Point};

use crate::implements;

implements!(Reader<'static>: Copy + Debug);
implements!(((), (u8, (u16, (u32, (u64, f32))))): Field);
implements!((Option<NodeId>, Arc<[Point]>): Field);

/// A field of an outside crate's own.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Hops(pub(crate) u16);

impl Field for Hops {
    fn bytes(&self) -> u32 {
        2
    }

    fn write(&self, out: &mut Writer<'_>) {
        let _: &mut Writer<'_> = out.put(&self.0).all::<u8>(&[]).raw(&[]);
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        input.get::<u16>().map(Self)
    }
}

#[test]
fn a_reader_takes_fields_in_order() {
    let mut reader = Reader::new(&[0, 7, 1, 2, 3, 4]);
    assert_eq!(reader.get(), Some(Hops(7)));
    let taken: Option<&'static [u8]> = reader.take(1);
    assert_eq!(taken, Some(&[1][..]));
    let mut part: Reader<'static> = reader.part(2).unwrap();
    assert_eq!(part.rest::<u8, Vec<u8>>(), Some(vec![2, 3]));
    assert!(part.is_empty());
    let remaining: &'static [u8] = reader.remaining();
    assert_eq!(remaining, [4]);
    let body: Option<Reader<'static>> = reader.one_hop();
    assert!(body.is_none());
}
