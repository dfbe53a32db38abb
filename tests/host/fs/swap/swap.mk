test_counterfeits.sources := fs/swap/frontier.c fs/swap/wrap.c mm/swap/header.c
