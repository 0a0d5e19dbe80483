#include "srhc_frame.h"

#include <string.h>

#include "srhc_board.h"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The link copies numbers as they lie in memory, so it needs a little-endian processor."
#endif

#define FLAG 0x7Eu
#define ESCAPE 0x7Du
#define FLIP 0x20u

/* The CRC of Ethernet and zlib, with no table: flash is dearer than the link's time. */
static uint32_t crc32_of(uint32_t so_far, const uint8_t *bytes, size_t size) {
    uint32_t crc = ~so_far;
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1u ? 0xEDB88320u : 0u);
        }
    }
    return ~crc;
}

static int unpack(const uint8_t *bytes, size_t length, srhc_frame *frame) {
    uint32_t check;
    if (length < SRHC_FRAME_HEADER + SRHC_FRAME_CHECK) {
        return 0;
    }
    memcpy(&check, &bytes[length - SRHC_FRAME_CHECK], sizeof check);
    if (check != crc32_of(0, bytes, length - SRHC_FRAME_CHECK)) {
        return 0;
    }
    frame->kind = bytes[0];
    memcpy(&frame->sequence, &bytes[1], sizeof frame->sequence);
    frame->payload = &bytes[SRHC_FRAME_HEADER];
    frame->size = length - SRHC_FRAME_HEADER - SRHC_FRAME_CHECK;
    return 1;
}

int srhc_frame_parse(srhc_parser *parser, uint8_t byte, srhc_frame *frame) {
    if (byte == FLAG) {
        const size_t length = parser->escaped || parser->overflowed ? 0 : parser->length;
        parser->length = parser->escaped = parser->overflowed = 0;
        return unpack(parser->bytes, length, frame);
    }
    if (byte == ESCAPE && !parser->escaped) {
        parser->escaped = 1;
    } else if (parser->length < sizeof parser->bytes) {
        parser->bytes[parser->length++] = (uint8_t)(parser->escaped ? byte ^ FLIP : byte);
        parser->escaped = 0;
    } else {
        parser->overflowed = 1;
    }
    return 0;
}

static void send_escaped(const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        const int special = bytes[i] == FLAG || bytes[i] == ESCAPE;
        if (special) {
            srhc_board_send(ESCAPE);
        }
        srhc_board_send((uint8_t)(special ? bytes[i] ^ FLIP : bytes[i]));
    }
}

void srhc_frame_send(const srhc_frame *frame) {
    uint8_t header[SRHC_FRAME_HEADER] = {frame->kind};
    memcpy(&header[1], &frame->sequence, sizeof frame->sequence);
    const uint32_t check =
        crc32_of(crc32_of(0, header, sizeof header), frame->payload, frame->size);
    srhc_board_send(FLAG);
    send_escaped(header, sizeof header);
    send_escaped(frame->payload, frame->size);
    send_escaped((const uint8_t *)&check, sizeof check);
    srhc_board_send(FLAG);
    srhc_board_flush();
}
