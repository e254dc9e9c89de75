//! What an OFP relay adds to its copy.

use hopsim_base::{NodeId, Point};
use smallvec::SmallVec;

use crate::wire::{Field, Reader, Writer};

pub(super) type Corners = SmallVec<[Point; 2]>;

#[derive(Clone)]
pub(crate) struct OfpHeader {
    pub(super) sender: Point,
    pub(super) next: Next,
}

/// Who is to relay next.
#[derive(Clone)]
pub(super) enum Next {
    Named(SmallVec<[NodeId; 6]>),
    NearestTo(Corners),
}

impl Field for OfpHeader {
    fn bytes(&self) -> u32 {
        9 + match &self.next {
            Next::Named(names) => 4 * names.len() as u32,
            Next::NearestTo(corners) => 8 * corners.len() as u32,
        }
    }

    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.sender);
        match &self.next {
            Next::Named(names) => out.put(&0_u8).all(names),
            Next::NearestTo(corners) => out.put(&1_u8).all(corners),
        };
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        let (sender, mode) = input.get::<(Point, u8)>()?;
        let next =
            if mode == 0 { Next::Named(input.rest()?) } else { Next::NearestTo(input.rest()?) };
        Some(Self { sender, next })
    }
}
