fuzz_word_codec.sources := mm/pool/word_codec.c
