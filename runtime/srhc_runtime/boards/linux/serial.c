/* The link: a serial device at 115200 baud, 8N1, or standard input and output. */
#include "port.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#define WAIT_MS 10

int srhc_is_link = 1;

static int input = STDIN_FILENO, output = STDOUT_FILENO;
static uint8_t received[512], to_send[512];
static size_t taken, arrived, held;

static int open_device(const char *path) {
    struct termios line;
    /* Without O_NONBLOCK, opening waits for a modem's carrier. */
    const int device = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (device < 0 || tcgetattr(device, &line) != 0) {
        return -1;
    }
    cfmakeraw(&line);
    cfsetspeed(&line, B115200);
    line.c_iflag &= ~(tcflag_t)IXOFF;
    line.c_cflag = (line.c_cflag | CLOCAL | CREAD) & ~(tcflag_t)(CSTOPB | CRTSCTS);
    return tcsetattr(device, TCSANOW, &line) == 0 && fcntl(device, F_SETFL, 0) == 0 ? device : -1;
}

void srhc_board_open_link(void) {
    if (srhc_given.device && (input = output = open_device(srhc_given.device)) < 0) {
        const char *why = strerror(errno);
        srhc_say("cannot use that serial device: ");
        srhc_say(why);
        srhc_say("\n");
        _exit(2);
    }
}

int srhc_board_receive(void) {
    if (srhc_asked_to_stop) {
        return SRHC_CLOSED;
    }
    if (taken == arrived) {
        struct pollfd wanted = {.fd = input, .events = POLLIN};
        if (poll(&wanted, 1, WAIT_MS) <= 0) {
            return SRHC_NOTHING;
        }
        const ssize_t count = read(input, received, sizeof received);
        if (count <= 0) {
            return count < 0 && (errno == EINTR || errno == EAGAIN) ? SRHC_NOTHING : SRHC_CLOSED;
        }
        taken = 0;
        arrived = (size_t)count;
    }
    return received[taken++];
}

void srhc_board_flush(void) {
    /* What cannot be written is a lost frame, which the host asks for again. */
    const ssize_t written = write(output, to_send, held);
    (void)written;
    held = 0;
}

void srhc_board_send(uint8_t byte) {
    to_send[held++] = byte;
    if (held == sizeof to_send) {
        srhc_board_flush();
    }
}
