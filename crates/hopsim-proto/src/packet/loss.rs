/// Why a unicast message never arrived.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Loss {
    /// No route was found, or a relay no longer had one.
    NoRoute,
    /// The next hop did not answer.
    LinkBreak,
    /// The link layer's queue was full.
    QueueFull,
    /// The buffer of messages waiting for a route was full.
    BufferFull,
    /// It waited too long for a route.
    BufferTimeout,
    /// A newer packet displaced it while ARP looked for the next hop.
    Arp,
    /// It crossed as many links as it may.
    HopLimit,
    /// It was flooded, and no copy got to the addressee.
    NotReached,
    /// The protocol dropped it without saying why, which is a fault in the protocol.
    Unexplained,
    /// Every carrier's buffer dropped it to make room.
    Evicted,
    /// Its time to live ran out.
    Expired,
    /// With its headers, it did not fit the link's frames.
    TooLarge,
    /// The node that had it went off.
    NodeDown,
    /// A selfish node did not relay it.
    Selfish,
    /// A grey hole dropped it.
    Greyhole,
    /// A black hole dropped it.
    Blackhole,
    /// The node that had it had used up its duty cycle.
    DutyCycle,
}

impl Loss {
    /// Every reason.
    pub const ALL: &[Self] = &[
        Self::NoRoute,
        Self::LinkBreak,
        Self::QueueFull,
        Self::BufferFull,
        Self::BufferTimeout,
        Self::Arp,
        Self::HopLimit,
        Self::NotReached,
        Self::Unexplained,
        Self::Evicted,
        Self::Expired,
        Self::TooLarge,
        Self::NodeDown,
        Self::Selfish,
        Self::Greyhole,
        Self::Blackhole,
        Self::DutyCycle,
    ];

    /// The reason's name in results.
    pub fn name(self) -> &'static str {
        self.words().0
    }

    /// The reason in plain words.
    pub fn meaning(self) -> &'static str {
        self.words().1
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::NoRoute => ("no_route", "no route was found, or a relay had lost its route"),
            Self::LinkBreak => ("link_break", "the next hop did not answer: gone, or jammed"),
            Self::QueueFull => ("queue_full", "the link layer's queue was full"),
            Self::BufferFull => ("buffer_full", "too many messages were waiting for a route"),
            Self::BufferTimeout => ("buffer_timeout", "it waited too long for a route"),
            Self::Arp => ("arp", "a newer packet displaced it during address resolution"),
            Self::HopLimit => ("hop_limit", "it crossed as many links as it may"),
            Self::NotReached => {
                ("not_reached", "it was flooded, and no copy reached the addressee")
            }
            Self::Evicted => ("evicted", "every carrier dropped it to make room"),
            Self::Expired => ("expired", "its time to live ran out"),
            Self::TooLarge => ("too_large", "with its headers, it did not fit a frame"),
            Self::NodeDown => ("node_down", "the node that had it went off"),
            Self::Selfish => ("selfish", "a selfish node did not relay it"),
            Self::Greyhole => ("greyhole", "a grey hole dropped it"),
            Self::Blackhole => ("blackhole", "a black hole dropped it"),
            Self::DutyCycle => ("duty_cycle", "the node that had it had used up its duty cycle"),
            Self::Unexplained => ("unexplained", "the protocol dropped it without saying why"),
        }
    }
}

/// A [`Loss`], or a reason that a protocol has named itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LossReason {
    /// One that hopsim knows.
    Common(Loss),
    /// One of the protocol's [`LOSSES`](crate::Configure::LOSSES).
    Own(&'static str),
}

impl LossReason {
    /// Its name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Common(loss) => loss.name(),
            Self::Own(name) => name,
        }
    }
}

impl From<Loss> for LossReason {
    fn from(loss: Loss) -> Self {
        Self::Common(loss)
    }
}

impl PartialEq<Loss> for LossReason {
    fn eq(&self, loss: &Loss) -> bool {
        *self == Self::Common(*loss)
    }
}
