/* The link program: sessions and sequence numbers. It holds none of the user's I/O, so a simulated
 * plant can never move a real actuator. */
#include "srhc_link.h"

#include <string.h>

#define HELLO_SIZE (1 + SRHC_FINGERPRINT_SIZE + sizeof(uint32_t))
#define LONGEST_QUIET_MS 600000u

static struct {
    int open;
    uint8_t last_kind;
    uint32_t first, last;           /* sequence numbers */
    uint32_t heard_at, quiet_limit; /* microseconds */
    srhc_answer answer;             /* to the last request, which the host may repeat */
} session;

static void send(uint8_t kind, uint32_t sequence, const uint8_t *payload, size_t size) {
    const srhc_frame frame = {kind, sequence, payload, size};
    srhc_frame_send(&frame);
}

static void reply(const srhc_frame *request, const uint8_t *payload, size_t size) {
    send((uint8_t)(request->kind | SRHC_ANSWER), request->sequence, payload, size);
}

static void refuse(const srhc_frame *request, srhc_outcome outcome) {
    const uint8_t payload = (uint8_t)outcome;
    reply(request, &payload, 1);
}

void srhc_stop_actuators(srhc_stop_reason reason) {
    uint8_t payload[1 + sizeof srhc_safe_input] = {(uint8_t)reason};
    memcpy(&payload[1], srhc_safe_input, sizeof srhc_safe_input);
    session.open = 0;
    send(SRHC_STOPPED, session.last, payload, sizeof payload);
}

static srhc_outcome greet(const srhc_frame *hello, srhc_answer *answer) {
    const uint8_t version = SRHC_LINK_VERSION, counter = (uint8_t)srhc_board_counter_kind();
    uint32_t quiet_ms;
    srhc_answer_add(answer, &version, 1);
    srhc_answer_add(answer, srhc_fingerprint, sizeof srhc_fingerprint);
    srhc_answer_add(answer, &counter, 1);
    srhc_answer_add(answer, srhc_board_name, sizeof srhc_board_name);
    session.open = hello->size == HELLO_SIZE && hello->payload[0] == version &&
                   !memcmp(&hello->payload[1], srhc_fingerprint, sizeof srhc_fingerprint);
    if (!session.open) {
        return SRHC_STRANGER;
    }
    memcpy(&quiet_ms, &hello->payload[1 + sizeof srhc_fingerprint], sizeof quiet_ms);
    session.quiet_limit = 1000 * (quiet_ms < LONGEST_QUIET_MS ? quiet_ms : LONGEST_QUIET_MS);
    session.first = hello->sequence;
    srhc_init(&srhc_controller);
    return SRHC_DONE;
}

/* Whether the session has already passed this number. Differences survive wrapping round. */
static int has_seen(uint32_t sequence) {
    return session.open && sequence - session.first <= session.last - session.first;
}

static void serve(const srhc_frame *request) {
    srhc_answer *answer = &session.answer;
    const int hello = request->kind == SRHC_HELLO;
    if (request->kind & SRHC_ANSWER) {
        return; /* an echo of our own */
    }
    if (has_seen(request->sequence)) {
        /* A repeat never runs twice. The host has moved on from all but the last. */
        if (request->sequence != session.last || request->kind != session.last_kind) {
            return;
        }
    } else if (!hello && !(session.open && request->sequence == session.last + 1)) {
        refuse(request, session.open ? SRHC_OUT_OF_TURN : SRHC_NO_SESSION);
        return;
    } else {
        session.last = request->sequence;
        session.last_kind = request->kind;
        answer->size = 1;
        answer->bytes[0] =
            (uint8_t)(hello ? greet(request, answer) : srhc_carry_out(request, answer));
    }
    reply(request, answer->bytes, answer->size);
    session.heard_at = srhc_board_microseconds();
}

srhc_stop_reason srhc_main(srhc_stop_reason trouble) {
    static srhc_parser parser;
    srhc_board_open_link();
    if (trouble == SRHC_STOP_CLOCK) {
        return trouble;
    }
    for (int byte; (byte = srhc_board_receive()) != SRHC_CLOSED;) {
        srhc_frame request;
        /* Noise on the line does not count as hearing from the host. */
        if (session.open && srhc_board_microseconds() - session.heard_at > session.quiet_limit) {
            srhc_stop_actuators(SRHC_STOP_LINK_QUIET);
        }
        if (byte >= 0 && srhc_frame_parse(&parser, (uint8_t)byte, &request)) {
            serve(&request);
        }
    }
    return SRHC_STOP_ASKED;
}
