test_format.sources := lib/format.c
test_text.sources   := lib/text.c lib/errno.c
test_size.sources   := lib/size.c
test_calendar.sources := lib/calendar.c
