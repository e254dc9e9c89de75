//! A node's `node.toml`.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use hopsim_base::params::{Invalid, ensure, read, refuse};
use hopsim_base::units::{Bytes, Metres};
use hopsim_base::{Id, NodeId, Point, Rect, Region, Time};
use hopsim_proto::driver::ProtocolFactory;
use hopsim_proto::{Registry, Setting};
use serde::Deserialize;
use toml::{Table, Value};

use crate::Key;

const FORMAT_VERSION: u32 = 1;
const USUAL_PORT: u16 = 4747;
/// A node with this id would have the broadcast IP address.
const RESERVED_ID: u32 = 0xf5ff_fffe;
const MAX_PEERS: usize = 256;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    /// Checked before all else, since a later version may have other keys.
    #[serde(rename = "version")]
    _version: Option<u32>,
    id: Id,
    store: Option<PathBuf>,
    socket: Option<PathBuf>,
    key_file: Option<PathBuf>,
    #[serde(default)]
    insecure: bool,
    listen: Option<String>,
    peers: Option<Vec<String>>,
    interface: Option<String>,
    port: Option<u16>,
    mtu: Option<Bytes>,
    hello_interval: Option<Time>,
    hop_time: Option<Time>,
    position: Option<[f64; 2]>,
    range: Option<Metres>,
    area: Option<[Metres; 2]>,
    inbox: Option<Bytes>,
    protocol: Value,
}

/// How a node reaches its neighbours.
#[derive(Clone)]
pub(crate) enum Addressing {
    /// By a datagram to each. It takes none from any other address.
    Peers { listen: SocketAddr, peers: Vec<SocketAddr> },
    /// By broadcast on this interface and port.
    Interface(String, u16),
}

/// A node's settings, checked.
pub struct Config {
    pub(crate) id: NodeId,
    pub(crate) store: PathBuf,
    pub(crate) socket: PathBuf,
    pub(crate) key: Option<Key>,
    pub(crate) addressing: Addressing,
    /// The peers whose names do not resolve at present.
    pub(crate) unresolved: Vec<String>,
    pub(crate) mtu: usize,
    pub(crate) hello_interval: Time,
    pub(crate) position: Point,
    pub(crate) inbox: u64,
    pub(crate) setting: Setting,
    pub(crate) name: &'static str,
    block: Value,
    registry: Registry,
    /// What may not be as the user meant, a line each.
    pub warnings: Vec<String>,
}

/// The node that `id` names, if it can be one.
pub(crate) fn node(id: &Id) -> Result<NodeId, Invalid> {
    let number =
        u32::try_from(id.number).ok().filter(|number| ![RESERVED_ID, u32::MAX].contains(number));
    number.map(NodeId).ok_or_else(|| {
        Invalid::new(
            format!("{id} cannot be a node's id"),
            "give a number below 4294967295, or one such as !a1b2c3d4",
        )
    })
}

impl Keys {
    fn store(&self, folder: &Path) -> PathBuf {
        folder.join(self.store.clone().unwrap_or_else(|| format!("node-{}", self.id.number).into()))
    }

    fn socket(&self, folder: &Path) -> PathBuf {
        self.socket
            .as_ref()
            .map_or_else(|| self.store(folder).join("socket"), |socket| folder.join(socket))
    }

    fn key(&self, folder: &Path, warnings: &mut Vec<String>) -> Result<Option<Key>, Invalid> {
        let make = "make one with `hopsim node --new-key network.key`";
        let path = match (&self.key_file, self.insecure) {
            (Some(file), false) => folder.join(file),
            (None, true) => return Ok(None),
            (Some(_), true) => {
                return refuse(&[("insecure", true)], "with `key_file`").map(|()| None);
            }
            (None, false) => {
                return Err(Invalid::new(
                    "the node has no `key_file`",
                    format!(
                        "{make}; or set `insecure = true` to let anyone read and forge its packets"
                    ),
                ));
            }
        };
        let refusal = |cause: String| Invalid::new(cause, make).at("key_file");
        let metadata = path
            .metadata()
            .map_err(|error| refusal(format!("cannot read {}: {error}", path.display())))?;
        let text =
            (metadata.is_file() && metadata.len() < 1000).then(|| std::fs::read_to_string(&path));
        let text = text
            .transpose()
            .map_err(|error| refusal(format!("cannot read {}: {error}", path.display())))?;
        if metadata.permissions().mode() & 0o004 != 0 {
            warnings.push(format!(
                "any user can read the key in {0}; run `chmod 600` on it",
                path.display()
            ));
        }
        text.and_then(|text| Key::parse(&text)).map(Some).ok_or_else(|| {
            refusal(format!("{} is not a key of 64 hexadecimal digits", path.display()))
        })
    }

    fn addressing(&self, unresolved: &mut Vec<String>) -> Result<Addressing, Invalid> {
        ensure(self.port != Some(0), "port", "from 1 to 65535")?;
        if let Some(name) = &self.interface {
            refuse(
                &[("listen", self.listen.is_some()), ("peers", self.peers.is_some())],
                "with `interface`",
            )?;
            ensure(
                (1..16).contains(&name.len()) && !name.contains('\0'),
                "interface",
                "a name such as \"wlan0\"",
            )?;
            return Ok(Addressing::Interface(name.clone(), self.port.unwrap_or(USUAL_PORT)));
        }
        refuse(
            &[("port", self.port.is_some() && self.listen.is_some())],
            "with `listen`, which has a port",
        )?;
        let usual = SocketAddr::from((Ipv4Addr::LOCALHOST, self.port.unwrap_or(USUAL_PORT)));
        let listen = self
            .listen
            .as_ref()
            .map_or(Ok(usual), |text| address(text, |_| true))
            .map_err(|error| error.at("listen"))?;
        let missing = || {
            Invalid::new(
                "the node has no way to its neighbours",
                "give `peers`, or an `interface` to broadcast on",
            )
        };
        let texts = self.peers.as_ref().ok_or_else(missing)?;
        ensure(texts.len() <= MAX_PEERS, "peers", &format!("at most {MAX_PEERS} addresses"))?;
        let mut peers = Vec::new();
        for (index, text) in texts.iter().enumerate() {
            match peer(text, listen) {
                Ok(peer) => peers.push(peer),
                Err(_) if is_unknown_name(text) => unresolved.push(text.clone()),
                Err(error) => return Err(error.at(index).at("peers")),
            }
        }
        peers.sort_unstable();
        peers.dedup();
        Ok(Addressing::Peers { listen, peers })
    }

    fn setting(&self) -> Result<Setting, Invalid> {
        refuse(
            &[
                ("range", self.range.is_some() && self.position.is_none()),
                ("area", self.area.is_some() && self.position.is_none()),
            ],
            "without `position`",
        )?;
        ensure(
            self.position.is_none_or(|[x, y]| x.abs().max(y.abs()) <= 1e7 && !(x + y).is_nan()),
            "position",
            "[x, y] in metres, within 10000 km",
        )?;
        ensure(self.range.is_none_or(|range| range.0 > 0.0), "range", "above 0")?;
        let everywhere = Rect { min: Point::new(-1e9, -1e9), max: Point::new(1e9, 1e9) };
        let region = Region::Rect(
            self.area.map_or(everywhere, |[width, height]| Rect::sized(width.0, height.0)),
        );
        let mut setting =
            Setting::shared_channel(self.range.map_or(250.0, |range| range.0), region);
        if let Some(hop_time) = self.hop_time {
            ensure(
                (Time::from_millis(1)..=Time::from_secs(60)).contains(&hop_time),
                "hop_time",
                "from 1 ms to 60 s",
            )?;
            setting = setting.paced(hop_time);
        }
        (setting.has_positions, setting.resumes_at) = (self.position.is_some(), Some(0));
        Ok(setting)
    }

    /// The one protocol's block.
    fn block(&self) -> Result<Value, Invalid> {
        let mut block = match &self.protocol {
            Value::Array(blocks) if blocks.len() == 1 => blocks[0].clone(),
            Value::Array(_) => {
                return Err(Invalid::new(
                    "a node runs one protocol",
                    "give one [[protocol]] block",
                )
                .at("protocol"));
            }
            block => block.clone(),
        };
        block.as_table_mut().and_then(|block| block.remove("label"));
        Ok(block)
    }
}

fn address(text: &str, fits: impl Fn(&SocketAddr) -> bool) -> Result<SocketAddr, Invalid> {
    let found = text
        .to_socket_addrs()
        .map(|mut addresses| addresses.find(|address| fits(address) && address.port() != 0));
    let cause = match found {
        Ok(Some(address)) => return Ok(address),
        Ok(None) => format!("`{text}` has no port, or is not of the family of `listen`"),
        Err(error) => format!("`{text}` is not an address: {error}"),
    };
    Err(Invalid::new(cause, "write it as \"127.0.0.1:4747\""))
}

/// The address of the peer `text`, for a node that listens at `listen`.
pub(crate) fn peer(text: &str, listen: SocketAddr) -> Result<SocketAddr, Invalid> {
    let peer = address(text, |peer| peer.is_ipv4() == listen.is_ipv4())?;
    if listen.ip().is_loopback() && !peer.ip().is_loopback() {
        let fix = format!(
            "add `listen = \"0.0.0.0:{}\"`, or one of this machine's addresses",
            listen.port()
        );
        return Err(Invalid::new("this peer is beyond loopback, where the node listens", fix));
    }
    Ok(peer)
}

/// Whether `text` is a well-formed host and port, which only a name server can make good.
fn is_unknown_name(text: &str) -> bool {
    let is_name = |host: &str| {
        host.contains(|c: char| c.is_ascii_alphabetic())
            && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
    };
    let is_well_formed =
        |(host, port): (&str, &str)| is_name(host) && port.parse().is_ok_and(|port: u16| port > 0);
    text.rsplit_once(':').is_some_and(is_well_formed) && text.to_socket_addrs().is_err()
}

/// Where the node of this config takes commands. `folder` is where its paths start.
pub fn socket_of(document: Table, folder: &Path) -> Result<PathBuf, Invalid> {
    read(&document.into()).map(|keys: Keys| keys.socket(folder))
}

impl Config {
    /// Reads a config whose paths start at `folder`.
    pub fn read(document: Table, folder: &Path, registry: Registry) -> Result<Self, Invalid> {
        let is_later = document
            .get("version")
            .is_some_and(|version| version.as_integer() != Some(FORMAT_VERSION.into()));
        ensure(!is_later, "version", &format!("{FORMAT_VERSION}, or hopsim must be upgraded"))?;
        let (keys, mut warnings): (Keys, _) = (read(&document.into())?, Vec::new());
        let mtu = keys.mtu.map_or(1400, |mtu| mtu.0);
        ensure(
            (256..=65_000).contains(&mtu),
            "mtu",
            "from 256 to 65000 bytes, not counting the IP and UDP headers",
        )?;
        let (setting, block) = (keys.setting()?, keys.block()?);
        let hello_interval =
            keys.hello_interval.unwrap_or(Time::from_secs(1).max(setting.hop_time * 25));
        ensure(
            (Time::from_millis(10)..=Time::from_secs(3600)).contains(&hello_interval),
            "hello_interval",
            "from 10 ms to 1 h",
        )?;
        let inbox = keys.inbox.map_or(256_000_000, |inbox| inbox.0);
        ensure(inbox >= 2_000_000, "inbox", "at least 2 MB")?;
        let place = |error: Invalid| {
            if keys.protocol.is_array() { error.at(0) } else { error }.at("protocol")
        };
        let ([x, y], mut unresolved) = (keys.position.unwrap_or_default(), Vec::new());
        Ok(Self {
            id: node(&keys.id).map_err(|error| error.at("id"))?,
            store: keys.store(folder),
            socket: keys.socket(folder),
            name: registry.factory(&block, &setting).map_err(place)?.0,
            key: keys.key(folder, &mut warnings)?,
            addressing: keys.addressing(&mut unresolved)?,
            unresolved,
            mtu: mtu as usize,
            hello_interval,
            position: Point::new(x, y),
            inbox,
            setting,
            block,
            registry,
            warnings,
        })
    }

    /// Its protocol, for a node that has used no numbers from `first` up.
    pub(crate) fn factory(&self, first: u32) -> Result<ProtocolFactory, Invalid> {
        let mut setting = self.setting.clone();
        setting.resumes_at = Some(first);
        self.registry.factory(&self.block, &setting).map(|(_, factory)| factory)
    }
}
