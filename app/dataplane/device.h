/* From a link's `device` to a DPDK port. */
#pragma once

#include "config/config.h"

/* Room for a jumbo frame within a tunnel, and for the kernel's own header before it. */
#define DEVICE_MIRROR_FRAME_BYTES 10240

enum device_kind {
    DEVICE_PCI,    /* 0000:3b:00.0 */
    DEVICE_VDEV,   /* net_tap0,iface=gw0 */
    DEVICE_KERNEL, /* eth1, through net_af_packet */
};

enum device_kind device_kind(const char *device);

/* The first link with the same device as link `index`. */
size_t device_first_link(const struct config *config, size_t index);

bool devices_include_pci(const struct config *config);

/* Finds what would stop each link's device from opening, while there is still a plain way to say
 * it. Needs no EAL. */
bool devices_check(const struct config *config, struct error *error);

/* Whether the kernel also has one of the link's addresses on its device, and would answer for it.
 */
bool device_kernel_has_address(const struct config_link *link);

/* `index` tells kernel interfaces apart. A vdev that exists already is taken as it is. */
bool device_open(const struct config_link *link, size_t index, uint16_t *port_id,
                 struct error *error);

/* IFF_UP and its kin; -1 if there is no such kernel interface. */
long device_kernel_flags(const char *device);

/* Whether a kernel interface joins received frames into longer ones (GRO). */
bool device_kernel_merges_frames(const char *device);

/* 0 unless it is a kernel interface. */
unsigned device_kernel_mtu(const char *device);
