use hopsim_base::NodeId;
use hopsim_base::params::{Invalid, Params};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::relay::{Dissemination, Flood, FloodTimer, Hop, RelayPacket, RuleFlooder, Scope};
use crate::wire::{Reader, Writer};
use crate::{Configure, Context, Loss, Message, Packet, Protocol, Setting};

/// A baseline: every node knows a shortest path at every moment, at no cost. Broadcasts are
/// flooded.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NoParams {}

impl Params for NoParams {}

#[derive(Clone)]
pub(crate) struct ShortestPath {
    broadcasts: RuleFlooder<Message>,
}

#[derive(Clone)]
pub(crate) enum ShortestPathPacket {
    Routed(Message),
    Flooded(RelayPacket<RuleFlooder<Message>>),
}

impl From<RelayPacket<RuleFlooder<Message>>> for ShortestPathPacket {
    fn from(copy: RelayPacket<RuleFlooder<Message>>) -> Self {
        Self::Flooded(copy)
    }
}

impl Packet for ShortestPathPacket {
    fn bytes(&self) -> u32 {
        match self {
            Self::Routed(message) => message.bytes(),
            Self::Flooded(copy) => copy.bytes(),
        }
    }

    fn message(&self) -> Option<&Message> {
        match self {
            Self::Routed(message) => Some(message),
            Self::Flooded(copy) => copy.message(),
        }
    }

    fn encode(&self, out: &mut Writer<'_>) {
        match self {
            Self::Routed(message) => message.encode(out),
            Self::Flooded(copy) => copy.encode(out),
        }
    }

    fn decode(packet: Reader<'_>) -> Option<Self> {
        Message::decode(packet)
            .map(Self::Routed)
            .or_else(|| RelayPacket::decode(packet).map(Self::Flooded))
    }
}

impl Configure for ShortestPath {
    const NAME: &'static str = "shortest-path";
    type Params = NoParams;

    fn new(_: NoParams, setting: &Setting) -> Result<Self, Invalid> {
        setting.allow_oracle(true).map_err(|error| error.at("name"))?;
        Ok(Self { broadcasts: RuleFlooder::with_rule::<Flood>(&toml::Table::new(), setting)? })
    }
}

impl Protocol for ShortestPath {
    type Packet = ShortestPathPacket;
    type Timer = FloodTimer;

    fn inherit(&mut self, old: &mut Self) {
        self.broadcasts.inherit(&old.broadcasts);
    }

    fn send(&mut self, cx: &mut Context<'_, Self>, message: Message) {
        match message.destination {
            None => self.broadcasts.originate(cx, message, Scope::EVERYWHERE),
            Some(to) if to == cx.id() => cx.deliver(message),
            Some(to) => match cx
                .env
                .oracle()
                .and_then(|oracle| oracle.next_hop(cx.now, cx.id, to, u32::MAX))
            {
                Some(next) => cx.unicast(next, ShortestPathPacket::Routed(message)),
                None => cx.lose(&message, Loss::NoRoute),
            },
        }
    }

    fn receive(&mut self, cx: &mut Context<'_, Self>, from: NodeId, packet: &ShortestPathPacket) {
        match packet {
            ShortestPathPacket::Routed(message) => self.send(cx, message.one_hop_on()),
            ShortestPathPacket::Flooded(RelayPacket::Copy(copy)) => {
                self.broadcasts.hear_message(cx, Hop::from(from), copy, &copy.payload)
            }
            ShortestPathPacket::Flooded(RelayPacket::Control(_)) => {}
        }
    }
}
