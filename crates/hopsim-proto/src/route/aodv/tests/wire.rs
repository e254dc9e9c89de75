use hopsim_base::NodeId;

use super::network;
use crate::Kind;
use crate::testing::encode;

#[test]
fn packets_are_laid_out_as_in_section_5() {
    let mut bed = network("ttl_start = 35\ngratuitous_reply = true", 3, &[&[0, 1, 2]]);
    bed.send(0, 2);
    bed.run_millis(100);
    bed.cut(1, 2);
    bed.send(0, 2);
    bed.run_millis(3);
    let bytes = |kind, index| {
        let sent = bed.sent_of(kind).nth(index).unwrap();
        encode(&sent.packet, NodeId(sent.from), sent.to.map(NodeId))
    };
    let request = bytes(Kind::Request, 1);
    assert_eq!(request[8..10], [34, 17]);
    assert_eq!(request[12..26], [10, 0, 0, 2, 255, 255, 255, 255, 2, 142, 2, 142, 0, 32]);
    let rows = [[1, 0x28, 0, 1], [0, 0, 0, 1], [10, 0, 0, 3], [0; 4], [10, 0, 0, 1], [0, 0, 0, 2]];
    assert_eq!(request[28..], rows.concat());
    let rows = [[2, 0, 0, 0], [10, 0, 0, 3], [0; 4], [10, 0, 0, 1], 6000_u32.to_be_bytes()];
    assert_eq!(bytes(Kind::Reply, 0)[28..], rows.concat());
    assert_eq!(bytes(Kind::Error, 0)[28..], [[3, 0, 0, 1], [10, 0, 0, 3], [0, 0, 0, 1]].concat());
}
