//! Messages, and the packets in which a router in Python sends them.

use std::sync::Arc;

use hopsim_proto::{Kind, Packet};
use pyo3::prelude::*;

const IP_HEADER: u32 = 20;

/// One copy of something that an application wants delivered.
#[pyclass(frozen, subclass, module = "hopsim")]
pub(crate) struct Message(pub(super) hopsim_proto::Message);

#[pymethods]
impl Message {
    /// A number that is the same on every copy, and on no other message.
    #[getter]
    fn id(&self) -> u64 {
        self.0.id.0
    }

    /// The address of the node that sent it.
    #[getter]
    fn source(&self) -> u32 {
        self.0.source.0
    }

    /// The address of the node that it is for, or -1 if it is for all.
    #[getter]
    fn destination(&self) -> i64 {
        self.0.destination.map_or(-1, |node| node.0.into())
    }

    /// Its payload in bytes.
    #[getter]
    fn size(&self) -> u32 {
        self.0.size
    }

    /// The links that this copy has crossed.
    #[getter]
    fn hops(&self) -> u32 {
        self.0.hops
    }

    fn __repr__(&self) -> String {
        format!("<message {} from {} to {}>", self.id(), self.source(), self.destination())
    }
}

#[derive(Clone)]
pub(super) struct RouterPacket {
    pub(super) message: Option<hopsim_proto::Message>,
    /// Shared, since a clone must not need the GIL.
    pub(super) header: Option<Arc<Py<PyAny>>>,
    pub(super) header_size: u32,
    pub(super) kind: Kind,
}

impl Packet for RouterPacket {
    fn bytes(&self) -> u32 {
        self.message.as_ref().map_or(IP_HEADER, Packet::bytes) + self.header_size
    }

    fn message(&self) -> Option<&hopsim_proto::Message> {
        self.message.as_ref()
    }

    fn kind(&self) -> Kind {
        self.kind
    }
}
