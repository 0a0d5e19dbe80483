/* A port whose line carries random requests, most of them damaged. For the sanitizers. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "srhc_link.h"

#define ROUNDS 12000

static uint8_t line[8192], sent[8192];
static size_t line_length, line_position, sent_length;
static uint32_t sequence, now, rounds, outcomes[SRHC_STRANGER + 1], steps, stops;
static int composing, expect_silence;

static uint32_t below(size_t limit) {
    static uint64_t state = 88172645463325252u;
    state ^= state << 13, state ^= state >> 7, state ^= state << 17;
    return (uint32_t)((state >> 16) % limit);
}

static void compose(void) {
    static const size_t counts[] = {0, 0, SRHC_NY, SRHC_NY, SRHC_NX, SRHC_NR, SRHC_NU, 0, SRHC_NX};
    uint8_t payload[4 * SRHC_PAYLOAD_LIMIT];
    const uint8_t kind = (uint8_t)(below(20) ? below(9) : below(256));
    for (size_t i = 0; i < sizeof payload; i++) {
        payload[i] = (uint8_t)(below(4) ? below(256) : 0x7D + below(2));
    }
    size_t size = kind < 9 ? counts[kind] * sizeof(srhc_real) : 0;
    if (kind == SRHC_HELLO) {
        payload[0] = SRHC_LINK_VERSION;
        memcpy(&payload[1], srhc_fingerprint, SRHC_FINGERPRINT_SIZE);
        size = 5 + SRHC_FINGERPRINT_SIZE;
    } else if (kind == SRHC_TIMED_LOOP) {
        const uint32_t asked[] = {0, 1000000, below(4)};
        memcpy(payload, asked, below(4) ? sizeof asked : 0);
        size += sizeof asked;
    }
    sequence += below(30) ? 1 : below(5) - 2;
    /* A capped step is slow, and no different to the link. */
    const srhc_frame frame = {kind == SRHC_CAPPED_STEP && below(200) ? SRHC_STEP : kind, sequence,
                              payload, below(8) ? size : below(sizeof payload)};
    composing = 1;
    srhc_frame_send(&frame);
    composing = 0;
}

static void damage(void) {
    const size_t place = 1 + below(line_length - 2);
    expect_silence = 1;
    sequence--;
    switch (below(3)) {
    case 0:
        line[place] ^= (uint8_t)(1u << below(8));
        break;
    case 1:
        line[place] = 0x7E;
        line_length = place + 1;
        break;
    default:
        for (size_t i = 1, length = below(2000); i < length; i++) {
            line[line_length++ - 1] = (uint8_t)(below(0x7E));
        }
        line[line_length - 1] = 0x7D;
        line[line_length++] = 0x7E;
    }
}

int srhc_board_receive(void) {
    if (line_position == line_length) {
        if (rounds++ == ROUNDS) {
            return SRHC_CLOSED;
        }
        line_position = line_length = 0;
        expect_silence = 0;
        now += below(500) ? 1000 : 700000000;
        compose();
        if (!below(2)) {
            damage();
        }
    }
    return line[line_position++];
}

void srhc_board_send(uint8_t byte) {
    *(composing ? &line[line_length++] : &sent[sent_length++]) = byte;
}

static void check(const srhc_frame *answer) {
    srhc_real u[SRHC_NU];
    if (answer->kind == SRHC_STOPPED && answer->size > 1) {
        stops++;
        return;
    }
    assert(!expect_silence && answer->payload[0] <= SRHC_STRANGER);
    outcomes[answer->payload[0]]++;
    if (answer->kind == (SRHC_STEP | SRHC_ANSWER) && answer->payload[0] == SRHC_DONE) {
        assert(answer->size == 18 + sizeof u);
        memcpy(u, &answer->payload[18], sizeof u);
        assert(u[0] >= -5 && u[0] <= 5);
        steps++;
    }
}

void srhc_board_flush(void) {
    static srhc_parser parser;
    srhc_frame answer;
    for (size_t i = 0; i < sent_length; i++) {
        const int ended = srhc_frame_parse(&parser, sent[i], &answer);
        assert(ended == (i + 1 == sent_length));
        if (ended) {
            check(&answer);
        }
    }
    sent_length = 0;
}

void srhc_board_open_link(void) {}

void srhc_board_start_timer(srhc_duration period, uint32_t stall_limit) {
    (void)period, (void)stall_limit;
}

srhc_period srhc_board_next_period(void) {
    return below(4) ? SRHC_PERIOD_DUE : SRHC_PERIOD_MISSED;
}

int srhc_board_is_late(void) {
    return 0;
}

uint32_t srhc_board_microseconds(void) {
    return now;
}

srhc_counter_kind srhc_board_counter_kind(void) {
    return SRHC_COUNTS_TIMER;
}

uint64_t srhc_board_counter(void) {
    return now;
}

uint32_t srhc_board_stack_used(void) {
    return 0;
}

int main(void) {
    srhc_main(SRHC_STOP_NONE);
    printf("%u %u", steps, stops);
    for (int i = 0; i <= SRHC_STRANGER; i++) {
        printf(" %u", outcomes[i]);
    }
    return 0;
}
