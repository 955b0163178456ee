# `make` builds the server and the client. `make test` runs the client while it kills the server.
ifeq ($(shell command -v superglue),)
SUPERGLUE ?= @SUPERGLUE@
endif
SUPERGLUE ?= superglue
CFLAGS ?= -O2 -g -Wall -Wextra

.PHONY: all test install clean
all: server client

generated/client/account.h: account.idl
	$(SUPERGLUE) compile account.idl --port posix --out generated >/dev/null

server: account.c generated/client/account.h
	$(CC) $(CFLAGS) -pthread -I generated/server generated/server/*.c account.c $(LDFLAGS) -o $@

client: client.c generated/client/account.h
	$(CC) $(CFLAGS) -pthread -I generated/client generated/client/*.c client.c $(LDFLAGS) -o $@

test: server client
	sh test.sh

# Then: systemctl --user enable --now account
install: server
	install -D server "$(HOME)/.local/bin/account-server"
	install -D -m 644 account.service "$(HOME)/.config/systemd/user/account.service"

clean:
	rm -rf generated server client
