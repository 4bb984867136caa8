#include "net/drop.h"

static const char *const names[DROP_COUNT] = {
    [DROP_FRAME_TRUNCATED] = "frame_truncated",
    [DROP_FRAME_OVERSIZE] = "frame_oversize",
    [DROP_FOREIGN_MAC] = "foreign_mac",
    [DROP_UNKNOWN_VLAN] = "unknown_vlan",
    [DROP_UNKNOWN_ETHERTYPE] = "unknown_ethertype",
    [DROP_ARP_MALFORMED] = "arp_malformed",
    [DROP_NDP_MALFORMED] = "ndp_malformed",
    [DROP_IP_MALFORMED] = "ip_malformed",
    [DROP_IP_CHECKSUM] = "ip_checksum",
    [DROP_IP_FRAGMENT] = "ip_fragment",
    [DROP_MARTIAN_SOURCE] = "martian_source",
    [DROP_FOREIGN_ADDRESS] = "foreign_address",
    [DROP_UNKNOWN_PROTOCOL] = "unknown_protocol",
    [DROP_CHECKSUM_BAD] = "checksum_bad",
    [DROP_CHECKSUM_UNFINISHED] = "checksum_unfinished",
    [DROP_ICMP_MALFORMED] = "icmp_malformed",
    [DROP_ICMP_IGNORED] = "icmp_ignored",
    [DROP_REPLY_RATE] = "reply_rate",
    [DROP_TCP_MALFORMED] = "tcp_malformed",
    [DROP_PORT_CLOSED] = "port_closed",
    [DROP_NO_CONNECTION] = "no_connection",
    [DROP_AHEAD_OF_HANDSHAKE] = "ahead_of_handshake",
    [DROP_CONNECTIONS_FULL] = "connections_full",
    [DROP_ADDRESS_FULL] = "address_full",
    [DROP_SYN_SHED] = "syn_shed",
    [DROP_INEXACT_RESET] = "inexact_reset",
    [DROP_UNEXPECTED_SYN] = "unexpected_syn",
    [DROP_OLD_TIMESTAMP] = "old_timestamp",
    [DROP_OLD_SEGMENT] = "old_segment",
    [DROP_BEYOND_WINDOW] = "beyond_window",
    [DROP_BAD_ACK] = "bad_ack",
    [DROP_REORDER_FULL] = "reorder_full",
    [DROP_BUFFERS_LOW] = "buffers_low",
    [DROP_NO_BUFFER] = "no_buffer",
    [DROP_TRANSMIT_FULL] = "transmit_full",
    [DROP_HANDOFF_FULL] = "handoff_full",
};

const char *drop_name(enum drop drop)
{
    return names[drop];
}
