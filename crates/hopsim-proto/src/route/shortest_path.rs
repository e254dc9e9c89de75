use hopsim_base::NodeId;
use hopsim_base::params::{Invalid, Params};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Configure, Context, Loss, Message, Protocol, Setting};

/// A baseline: every node knows a shortest path at every moment, at no cost. Broadcasts are
/// flooded.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NoParams {}

impl Params for NoParams {}

#[derive(Clone)]
pub(crate) struct ShortestPath;

impl Configure for ShortestPath {
    const NAME: &'static str = "shortest-path";
    type Params = NoParams;

    fn new(_: NoParams, setting: &Setting) -> Result<Self, Invalid> {
        setting.allow_oracle(true).map(|()| Self).map_err(|error| error.at("name"))
    }
}

impl Protocol for ShortestPath {
    type Packet = Message;
    type Timer = ();

    fn send(&mut self, cx: &mut Context<'_, Self>, message: Message) {
        let step = |to| cx.env.oracle()?.next_hop(cx.now, cx.id, to, u32::MAX);
        match message.destination.and_then(step) {
            Some(next) => cx.unicast(next, message),
            None => cx.lose(&message, Loss::NoRoute),
        }
    }

    fn receive(&mut self, cx: &mut Context<'_, Self>, _: NodeId, message: &Message) {
        match message.destination == Some(cx.id()) {
            true => cx.deliver(message.one_hop_on()),
            false => self.send(cx, message.one_hop_on()),
        }
    }
}
