//! The part of the `hopsim` crate's interface that DSDV uses, under the same paths.
//!
//! DSDV imports from nowhere else. `validation/api` compiles its files a second time with the real
//! crate in this module's place, which proves that an outsider can write a router.

pub(crate) use hopsim_base::{NodeId, Time};

pub(crate) use crate::Loss;

pub(crate) mod params {
    pub(crate) use hopsim_base::params::{Invalid, Params, ensure};

    pub(crate) use crate::Setting;
}

pub(crate) mod protocol {
    pub(crate) use crate::wire::{Field, Reader, Writer};
    pub(crate) use crate::{
        Conduct, Configure, Context, Failure, Kind, KnownRoute, Message, Packet, Protocol,
    };
}
