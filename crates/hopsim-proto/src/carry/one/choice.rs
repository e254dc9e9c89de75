//! Which transfer a free host starts. The choice is made afresh each time, and costs nothing.

use hopsim_base::{NodeId, Rng};

use super::host::Host;
use crate::MessageId;
use crate::carry::buffer::Stored;
use crate::carry::ids::IdSet;
use crate::carry::rule::Peer;
use crate::driver::DriverContext;

/// A sender, a receiver and a message.
pub(super) type Choice = ([NodeId; 2], MessageId);

/// First what it has for a neighbour, then what a neighbour has for it, and then what the rule wants.
pub(super) fn choose(
    hosts: &mut [Host],
    own: NodeId,
    cx: &mut DriverContext<'_>,
    rng: &mut Rng,
) -> Option<Choice> {
    let host = &hosts[own.index()];
    if host.transfer.is_some() || host.buffer.is_empty() {
        return None;
    }
    let free = || {
        host.links
            .iter()
            .map(|link| (link, &hosts[link.peer.index()]))
            .filter(|(_, peer)| peer.transfer.is_none())
    };
    let pushes = free().filter(|(link, _)| link.is_reachable).map(|(_, peer)| [host, peer]);
    let can_reach =
        |peer: &Host| peer.links.iter().any(|link| link.peer == own && link.is_reachable);
    let pulls = free().filter(|(_, peer)| can_reach(peer)).map(|(_, peer)| [peer, host]);
    if let Some(choice) = pushes.chain(pulls).find_map(|ends| deliverable(ends, rng)) {
        return Some(choice);
    }
    let mut best: Option<(f64, Choice)> = None;
    for index in 0..host.links.len() {
        let link = &hosts[own.index()].links[index];
        let (is_reachable, peer) = (link.is_reachable, link.peer);
        let [host, peer] = hosts.get_disjoint_mut([own.index(), peer.index()]).ok()?;
        if is_reachable
            && peer.transfer.is_none()
            && let Some((utility, id)) = best_for(host, peer, cx, rng)
            && best.is_none_or(|(most, _)| utility > most)
        {
            best = Some((utility, ([own, peer.id], id)));
            // Other rules serve the oldest link first.
            if !host.manner.is_selective {
                break;
            }
        }
    }
    best.map(|(_, choice)| choice)
}

fn deliverable([from, to]: [&Host; 2], rng: &mut Rng) -> Option<Choice> {
    let ids = from.buffer.by_addressee.get(&to.id)?.without(&to.refused);
    let fits =
        |id| from.buffer.get(id).is_some_and(|stored| to.buffer.could_hold(&stored.bundle.message));
    let mut turns = in_turn(from, ids);
    std::iter::from_fn(|| turns(rng)).find(|&id| fits(id)).map(|id| ([from.id, to.id], id))
}

/// The message that `peer` should carry next, and how much the rule wants that.
fn best_for(
    host: &mut Host,
    peer: &mut Host,
    cx: &mut DriverContext<'_>,
    rng: &mut Rng,
) -> Option<(f64, MessageId)> {
    let ids = host.buffer.open.without(&peer.refused);
    if ids.is_empty() {
        return None;
    }
    let (is_selective, mut turns) = (host.manner.is_selective, in_turn(host, ids));
    let (id, config, (summary, since)) = (peer.id, peer.config.clone(), peer.summary(cx, rng));
    let (peer, (rule, mut node)) = (Peer { id, summary, since: *since }, host.ruled(cx, rng));
    let mut wanted = std::iter::from_fn(|| {
        loop {
            let message = turns(node.rng)?;
            if let Some(Stored { bundle, .. }) = node.buffer.get(message)
                && node.now < bundle.aged_from
                && config.limits(id).policy.admit(&bundle.message)
                && let Some(utility) = bundle
                    .message
                    .destination
                    .map_or(Some(0.0), |_| rule.decide(&mut node, bundle, peer))
            {
                return Some((utility, message));
            }
        }
    });
    if is_selective {
        wanted.reduce(|best, next| if next.0 > best.0 { next } else { best })
    } else {
        wanted.next()
    }
}

/// Some messages of `host` in the order in which it tries them. Most times only the first is needed.
fn in_turn(host: &Host, mut ids: IdSet) -> impl FnMut(&mut Rng) -> Option<MessageId> + use<> {
    let mut latest_first = Vec::new();
    if host.config.params.shuffle == Some(false) {
        latest_first.extend(std::mem::take(&mut ids).iter());
        latest_first.sort_by_key(|&id| host.buffer.get(id).map(|stored| !stored.arrival));
    }
    move |rng| latest_first.pop().or_else(|| ids.take_any(rng))
}
