//! Puts a node together from its config and its store.

use std::io;

use super::{AGE_INTERVAL, Node};
use crate::clock::{Clock, EARLIEST, Uptime};
use crate::config::{Addressing, peer};
use crate::control::NUMBER_BITS;
use crate::driver::{Driver, Storage};
use crate::held::Held;
use crate::inbox::Inbox;
use crate::key::random;
use crate::link::{Link, LinkConfig};
use crate::log::{info, warning};
use crate::payloads::Payloads;
use crate::resolver::{RETRY_INTERVAL, keep_trying};
use crate::store::Store;
use crate::{Config, Key};

/// Packet numbers jump ahead by a random number of so many bits at each start.
const JUMP_BITS: u32 = 22;

/// Where the protocol's numbers start.
///
/// The store may be an old copy and the clock may be wrong, so neither says what has been used.
/// The jump keeps clear of the numbers that other nodes still remember. They rise all the same
/// where they can, because release 0.1.0 takes a lower one for an old copy.
fn first_packet(stored: u32, clock: &Clock) -> io::Result<u32> {
    let seconds = (clock.now() - EARLIEST).as_secs_f64() as u32;
    Ok(stored.max(seconds).wrapping_add(u32::from_be_bytes(random()?) >> (32 - JUMP_BITS)))
}

impl Node {
    pub(super) fn start(config: Config, is_verbose: bool) -> io::Result<Self> {
        let mut store = Store::open(&config.store, config.id)?;
        let contents = store.contents()?;
        let clock = Clock::start(contents.age, Uptime::read());
        let first_packet = first_packet(contents.next_packet, &clock)?;
        let factory = config.factory(first_packet).map_err(io::Error::other)?;
        let link_config = LinkConfig {
            id: config.id,
            protocol: config.name,
            addressing: config.addressing.clone(),
            mtu: config.mtu,
            hop_time: config.setting.hop_time,
            hello_interval: config.hello_interval,
            is_promiscuous: factory.interface.promiscuous,
        };
        let link = Link::new(link_config, config.key.as_ref().unwrap_or(&Key::PUBLIC))?;
        let (held, stopped) = Held::open(&config.store)?;
        let mut payloads = Payloads::new(store, clock.store_origin());
        payloads.age = Some(clock.store_age());
        let storage = Storage {
            payloads,
            inbox: Inbox::new(&contents.inbox, contents.next_place, config.inbox),
            held,
        };
        let mut driver =
            Driver::new(config.id, &factory, config.position, first_packet, link, storage)?;
        driver.is_verbose = is_verbose;
        driver.start(clock.now(), clock.store_age().age, contents, stopped)?;
        // What damage has taken is known only now, and the start may yet fail.
        driver.losses.flush();
        let addressing = config.addressing.clone();
        let look_up = move |name: &str| match addressing {
            Addressing::Peers { listen, .. } => peer(name, listen).ok(),
            Addressing::Interface(..) => None,
        };
        let (store_error, waiting, next_housekeeping, warnings) = Default::default();
        Ok(Self {
            socket: config.addressing.open()?,
            resolved: keep_trying(config.unresolved.clone(), RETRY_INTERVAL, look_up)?,
            // A stored counter would repeat itself after a restore from a backup.
            next_message: u64::from_be_bytes(random()?) >> (64 - NUMBER_BITS),
            next_age: clock.now() + AGE_INTERVAL,
            config,
            driver,
            clock,
            store_error,
            waiting,
            next_housekeeping,
            warnings,
        })
    }

    pub(super) fn log_start(&self) {
        let Config { id, name, addressing, unresolved, socket, key, .. } = &self.config;
        if key.is_none() {
            warning!(
                "there is no key, so anyone who can reach this node can read and forge its packets"
            );
        }
        for peer in unresolved {
            warning!(
                "the name of the peer {peer} does not resolve; it is tried again every {} s",
                RETRY_INTERVAL.as_secs()
            );
        }
        let peers = match addressing {
            Addressing::Peers { peers, .. } => {
                format!(" with {} peers", peers.len() + unresolved.len())
            }
            Addressing::Interface(..) => String::new(),
        };
        let (carried, unread) =
            (self.driver.payloads.saved.len(), self.driver.inbox.unread.occupancy().messages);
        info!(
            "node {} runs {name} on {addressing}{peers}, carries {carried} messages, has {unread} in its inbox, and takes commands at {}",
            id.0,
            socket.display()
        );
    }
}
