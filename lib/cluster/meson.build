lib_sources += files('box.c', 'peers.c', 'wire.c')
lib_sources += files('report.c', 'strips.c', 'sum.c', 'sum_receive.c', 'sum_send.c')
lib_sources += files('board.c', 'board_settle.c', 'bulletin.c')
