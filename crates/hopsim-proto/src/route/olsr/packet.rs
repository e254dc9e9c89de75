//! OLSR's packets (sections 3.3, 6.1 and 9.1).

use std::sync::Arc;

use hopsim_base::NodeId;
use smallvec::SmallVec;

use super::wire::TimeCode;
use crate::Message;

#[derive(Clone)]
pub(crate) enum OlsrPacket {
    Data(Message),
    Control { seq: u16, messages: SmallVec<[ControlMessage; 1]> },
}

#[derive(Clone)]
pub(crate) struct ControlMessage {
    pub(super) originator: NodeId,
    pub(super) seq: u16,
    pub(super) validity: TimeCode,
    pub(super) ttl: u8,
    pub(super) hops: u8,
    pub(super) body: Body,
}

#[derive(Clone)]
pub(super) enum Body {
    Hello(Hello),
    Tc(Tc),
}

#[derive(Clone)]
pub(super) struct Hello {
    pub(super) interval: TimeCode,
    pub(super) willingness: u8,
    /// In order of address.
    pub(super) links: Arc<[(NodeId, LinkCode)]>,
}

/// A topology control message.
#[derive(Clone)]
pub(super) struct Tc {
    /// The advertised neighbour sequence number.
    pub(super) ansn: u16,
    /// In order of address.
    pub(super) neighbours: Arc<[NodeId]>,
}

/// What a HELLO says of one link and its neighbour (section 6.1.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct LinkCode(pub(super) u8);

impl LinkCode {
    const ASYM_LINK: u8 = 1;
    const SYM_LINK: u8 = 2;
    const LOST_LINK: u8 = 3;
    const SYM_NEIGH: u8 = 1;
    const MPR_NEIGH: u8 = 2;

    pub(super) const ASYMMETRIC: Self = Self(Self::ASYM_LINK);
    pub(super) const LOST: Self = Self(Self::LOST_LINK);
    pub(super) const SYMMETRIC: Self = Self(Self::SYM_NEIGH << 2 | Self::SYM_LINK);
    pub(super) const MPR: Self = Self(Self::MPR_NEIGH << 2 | Self::SYM_LINK);

    pub(super) fn is_valid(self) -> bool {
        self.0 >> 2 <= Self::MPR_NEIGH && self.0 != Self::SYM_LINK
    }

    /// Whether the sender hears the listed node.
    pub(super) fn is_heard(self) -> bool {
        matches!(self.0 & 3, Self::ASYM_LINK | Self::SYM_LINK)
    }

    pub(super) fn is_lost(self) -> bool {
        self.0 & 3 == Self::LOST_LINK
    }

    pub(super) fn is_neighbour(self) -> bool {
        self.0 >> 2 != 0
    }

    pub(super) fn is_mpr(self) -> bool {
        self.0 >> 2 == Self::MPR_NEIGH
    }
}
