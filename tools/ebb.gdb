# Attaches to the guest that `make debug` has started. Run gdb from the top of the tree.
target remote build/gdb.socket
set print pretty on
hbreak panic
