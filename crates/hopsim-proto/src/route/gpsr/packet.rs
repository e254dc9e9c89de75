//! GPSR's packets (the paper's table 1). It gives no format, so `docs/reference/wire.md` does.

use hopsim_base::Point;

use crate::wire::{Writer, own, protocol};
use crate::{IP_HEADER, Kind, Message, Packet};

#[derive(Clone)]
pub(crate) enum GpsrPacket {
    Beacon(Point),
    Data(Routed),
}

#[derive(Clone)]
pub(crate) struct Routed {
    pub(super) message: Message,
    /// D: where the destination was when the message was sent.
    pub(super) target: Point,
    /// Where this hop's sender is.
    pub(super) sender: Point,
    /// `None` is greedy mode.
    pub(super) perimeter: Option<Box<Perimeter>>,
}

#[derive(Clone)]
pub(super) struct Perimeter {
    /// Lp: where greedy forwarding failed.
    pub(super) entered_at: Point,
    /// Lf: where the line from there to the target enters the present face.
    pub(super) face_entry: Point,
    /// e0: the first edge that the message took on that face.
    pub(super) first_edge: [Point; 2],
}

impl Packet for GpsrPacket {
    fn bytes(&self) -> u32 {
        match self {
            Self::Beacon(_) => IP_HEADER + 12,
            Self::Data(routed) => {
                routed.message.bytes() + 20 + routed.perimeter.as_ref().map_or(0, |_| 32)
            }
        }
    }

    fn message(&self) -> Option<&Message> {
        match self {
            Self::Beacon(_) => None,
            Self::Data(routed) => Some(&routed.message),
        }
    }

    fn kind(&self) -> Kind {
        match self {
            Self::Beacon(_) => Kind::Beacon,
            Self::Data(_) => Kind::Data,
        }
    }

    fn encode(&self, out: &mut Writer<'_>) {
        match self {
            Self::Beacon(position) => {
                out.one_hop(|out| _ = out.raw(&[own::BEACON, 1, 0, 0]).put(position));
            }
            Self::Data(Routed { message, target, sender, perimeter }) => {
                out.ip(message.ip(protocol::OWN), |out| {
                    out.raw(&[own::GEOGRAPHIC, perimeter.is_some().into(), 0, 0]);
                    out.put(target).put(sender);
                    if let Some(state) = perimeter {
                        out.put(&state.entered_at).put(&state.face_entry).all(&state.first_edge);
                    }
                    message.write_payload(out);
                });
            }
        }
    }
}
