# The C library by itself:  make,  make install PREFIX=DIR,  make test.
PREFIX ?= /usr/local
BUILD ?= build
CFLAGS ?= -O3 -ffp-contract=fast -fno-math-errno -fno-trapping-math
VERSION := $(shell sed -n 's/^__version__ = "\(.*\)"/\1/p' ../pysupereasy/__init__.py)

SOURCES := $(wildcard src/*.c)
HEADERS := include/supereasy.h src/internal.h
OBJECTS := $(SOURCES:src/%.c=$(BUILD)/%.o)
COMPILE = $(CC) -std=c11 -Iinclude $(CPPFLAGS)
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror
SANITIZE := -g -O1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all

.PHONY: all install test fuzz clean
all: $(BUILD)/libsupereasy.a $(BUILD)/libsupereasy.so

$(BUILD):
	mkdir -p $@

$(BUILD)/%.o: src/%.c $(HEADERS) | $(BUILD)
	$(COMPILE) $(CFLAGS) -fPIC -c $< -o $@

$(BUILD)/libsupereasy.a: $(OBJECTS)
	$(AR) rcs $@ $^

$(BUILD)/libsupereasy.so: $(OBJECTS)
	$(CC) $(LDFLAGS) -shared $^ -lm -o $@

install: all
	install -d "$(DESTDIR)$(PREFIX)/include" "$(DESTDIR)$(PREFIX)/lib/pkgconfig"
	install -m 644 include/supereasy.h "$(DESTDIR)$(PREFIX)/include"
	install -m 644 $(BUILD)/libsupereasy.a $(BUILD)/libsupereasy.so "$(DESTDIR)$(PREFIX)/lib"
	printf '%s\n' 'Name: supereasy' 'Description: Linear response of hot dark matter' \
	  'Version: $(VERSION)' 'Cflags: -I"$(PREFIX)/include"' 'Libs: -L"$(PREFIX)/lib" -lsupereasy -lm' \
	  > "$(DESTDIR)$(PREFIX)/lib/pkgconfig/supereasy.pc"

# The linker routes the library's allocations through the test, which counts and fails them.
$(BUILD)/test_library: tests/test_library.c tests/sample.h $(SOURCES) $(HEADERS) | $(BUILD)
	$(COMPILE) $(WARNINGS) $(SANITIZE) $(filter %.c,$^) -Wl,--wrap=malloc,--wrap=calloc -lm -o $@

$(BUILD)/test_readers: tests/test_readers.c tests/fuzz_readers.c tests/sample.h $(SOURCES) $(HEADERS) | $(BUILD)
	$(COMPILE) $(WARNINGS) $(SANITIZE) $(filter %.c,$^) -lm -o $@

$(BUILD)/test_markers: tests/test_markers.c tests/sample.h $(SOURCES) $(HEADERS) | $(BUILD)
	$(COMPILE) $(WARNINGS) $(SANITIZE) $(filter %.c,$^) -lm -o $@

test: $(BUILD)/test_library $(BUILD)/test_readers $(BUILD)/test_markers
	$(BUILD)/test_markers
	$(BUILD)/test_library
	$(BUILD)/test_readers

# Coverage-guided, with clang's libFuzzer.
FUZZ_SECONDS ?= 120
fuzz: $(BUILD)/test_readers
	clang -std=c11 -Iinclude $(SANITIZE) -fsanitize=fuzzer tests/fuzz_readers.c $(SOURCES) -lm -o $(BUILD)/fuzz
	mkdir -p $(BUILD)/corpus
	$(BUILD)/test_readers $(BUILD)/corpus
	cd $(BUILD) && ./fuzz -max_total_time=$(FUZZ_SECONDS) -timeout=10 corpus

clean:
	rm -rf $(BUILD)
