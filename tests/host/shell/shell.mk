SHELL_LINE_SOURCES := $(wildcard shell/line/*.c)

test_shell_editor.sources := $(SHELL_LINE_SOURCES)
test_shell_parser.sources := $(SHELL_LINE_SOURCES)
fuzz_shell_line.sources := $(SHELL_LINE_SOURCES)
fuzz_shell_line.options := -max_len=256
