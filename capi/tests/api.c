// The library as a C program sees it. Buffers come from malloc at their exact sizes, so that
// AddressSanitizer notices a copy that leaves one.

#include <aifvz.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) check(condition, #condition, __LINE__)
#define OK(call) ok(call, #call, __LINE__)
#define FAILS(call, code) CHECK(aifvz_error_code(call) == AIFVZ_ERROR_##code)

enum { LINES = 2000, SAMPLES = 300 };

// The lines of a log, where each starts, and a book trained on the first of them.
static char *text;
static size_t text_len, offsets[LINES + 1];
static aifvz_book *book;

static void check(int holds, const char *what, int line) {
    if (!holds) {
        fprintf(stderr, "line %d: %s\nthe last error: %s\n", line, what, aifvz_error_detail());
        exit(1);
    }
}

static size_t ok(size_t result, const char *what, int line) {
    check(!aifvz_is_error(result), what, line);
    return result;
}

static char *allocate(size_t size) {
    char *memory = malloc(size);
    CHECK(memory != NULL);
    return memory;
}

static int is_text(const char *bytes, size_t len) {
    return len == text_len && memcmp(bytes, text, len) == 0;
}

static void make_text_and_book(void) {
    static char lines[LINES * 64];
    for (unsigned line = 0; line < LINES; line++) {
        text_len += (size_t)sprintf(lines + text_len, "GET /page/%u status=200 bytes=%u\n",
                                    line % 17, line * line % 9973);
        offsets[line + 1] = text_len;
    }
    text = memcpy(allocate(text_len), lines, text_len);
    OK(aifvz_book_train(&book, text, offsets, SAMPLES, 0));
}

static void buffers(void) {
    size_t bound = OK(aifvz_compress_bound(text_len));
    char *frame = allocate(bound), *back = allocate(text_len);
    size_t size = OK(aifvz_compress(frame, bound, text, text_len, 0));
    CHECK(size < text_len / 4 && aifvz_compress(frame, size, text, text_len, 3) == size);
    CHECK(aifvz_content_size(frame, size) == text_len);
    CHECK(is_text(back, aifvz_decompress(back, text_len, frame, size)));

    FAILS(aifvz_compress(back, size - 1, text, text_len, 3), BUFFER_TOO_SMALL);
    FAILS(aifvz_decompress(back, text_len - 1, frame, size), BUFFER_TOO_SMALL);
    FAILS(aifvz_decompress(back, text_len, frame, size - 1), TRUNCATED);
    FAILS(aifvz_decompress(back, text_len, NULL, 0), TRUNCATED);
    FAILS(aifvz_decompress(back, text_len, text, text_len), UNKNOWN_FORMAT);
    frame[size / 2] ^= 1;
    FAILS(aifvz_decompress(back, text_len, frame, size), DAMAGED);

    size = OK(aifvz_compress(frame, aifvz_compress_bound(0), NULL, 0, 1));
    CHECK(aifvz_decompress(NULL, 0, frame, size) == 0);
    free(frame);
    free(back);
}

static void wrong_arguments(void) {
    char room[64];
    size_t ends[2], falling[] = {5, 2};
    aifvz_book *none = book;
    size_t error = aifvz_compress(room, sizeof room, NULL, 1, 3);
    CHECK(aifvz_is_error(error) && strcmp(aifvz_error_name(error), "null pointer") == 0);
    CHECK(strcmp(aifvz_error_detail(), "src is NULL") == 0);
    CHECK(!aifvz_is_error(0) && strcmp(aifvz_error_name(1000), "no error") == 0);

    FAILS(aifvz_compress(NULL, 64, text, 1, 3), NULL_POINTER);
    FAILS(aifvz_content_size(NULL, 1), NULL_POINTER);
    FAILS(aifvz_encoder_set(NULL, AIFVZ_LEVEL, 1), NULL_POINTER);
    FAILS(aifvz_decoder_stream(NULL, NULL, NULL, AIFVZ_END), NULL_POINTER);
    FAILS(aifvz_book_load(NULL, text, 1), NULL_POINTER);
    FAILS(aifvz_message_encode(NULL, room, sizeof room, text, 1), NULL_POINTER);
    FAILS(aifvz_batch_encode(book, room, sizeof room, NULL, text, offsets, 1), NULL_POINTER);
    FAILS(aifvz_batch_encode(book, room, sizeof room, ends, text, NULL, 0), NULL_POINTER);
    FAILS(aifvz_entropy_compress(NULL, room, sizeof room, text, 1), NULL_POINTER);

    FAILS(aifvz_compress(room, sizeof room, text, 1, 10), INVALID_ARGUMENT);
    FAILS(aifvz_compress(room, sizeof room, text, 1, -1), INVALID_ARGUMENT);
    FAILS(aifvz_compress(text + 9, 50, text, 10, 3), INVALID_ARGUMENT);
    FAILS(aifvz_decompress(room, sizeof room, text, error), INVALID_ARGUMENT);
    FAILS(aifvz_batch_encode(book, room, sizeof room, ends, text, falling, 1), INVALID_ARGUMENT);
    FAILS(aifvz_book_train(&none, text, falling, 1, 0), INVALID_ARGUMENT);
    FAILS(aifvz_book_train(&none, text, offsets, 1, 1), INVALID_ARGUMENT);
    CHECK(none == NULL);
    FAILS(aifvz_compress_bound(SIZE_MAX - 100), OUTPUT_LIMIT);

    aifvz_encoder_free(NULL);
    aifvz_decoder_free(NULL);
    aifvz_book_free(NULL);
    aifvz_entropy_free(NULL);
}

static void parameters(void) {
    aifvz_encoder *encoder = aifvz_encoder_new();
    aifvz_decoder *decoder = aifvz_decoder_new();
    char *frame = allocate(2 * text_len), *back = allocate(text_len);
    size_t size = OK(aifvz_encoder_compress(encoder, frame, text_len, text, text_len));
    // Each of these changes the size of the frame.
    const int changes[][2] = {
        {AIFVZ_LEVEL, 6}, {AIFVZ_BYTES_ONLY, 1}, {AIFVZ_BLOCK_SIZE, 1000}, {AIFVZ_CHECKSUMS, 0}};
    for (size_t change = 0; change < sizeof changes / sizeof *changes; change++) {
        size_t before = size;
        OK(aifvz_encoder_set(encoder, changes[change][0], changes[change][1]));
        size_t bound = OK(aifvz_encoder_bound(encoder, text_len));
        size = OK(aifvz_encoder_compress(encoder, frame, bound, text, text_len));
        CHECK(size != before);
        CHECK(is_text(back, aifvz_decoder_decompress(decoder, back, text_len, frame, size)));
    }
    OK(aifvz_encoder_set(encoder, AIFVZ_THREADS, 2));
    CHECK(aifvz_encoder_compress(encoder, frame, size, text, text_len) == size);

    FAILS(aifvz_encoder_set(encoder, AIFVZ_MAX_OUTPUT, 1), INVALID_ARGUMENT);
    FAILS(aifvz_decoder_set(decoder, AIFVZ_LEVEL, 1), INVALID_ARGUMENT);
    FAILS(aifvz_decoder_set(decoder, AIFVZ_MAX_OUTPUT, -1), INVALID_ARGUMENT);
    OK(aifvz_decoder_set(decoder, AIFVZ_MAX_OUTPUT, 5000));
    FAILS(aifvz_decoder_decompress(decoder, back, text_len, frame, size), OUTPUT_LIMIT);
    FAILS(aifvz_decoder_decompress(decoder, back, 4999, frame, size), BUFFER_TOO_SMALL);
    aifvz_input in = {frame, size, 0};
    aifvz_output out = {back, text_len, 0};
    size_t result;
    do
        result = aifvz_decoder_stream(decoder, &out, &in, AIFVZ_END);
    while (result == AIFVZ_PENDING);
    FAILS(result, OUTPUT_LIMIT);
    CHECK(out.pos <= 5000);

    aifvz_encoder_free(encoder);
    aifvz_decoder_free(decoder);
    free(frame);
    free(back);
}

// Streams all of `in`, giving the output one byte of room at a time.
static void encode_slowly(aifvz_encoder *encoder, aifvz_output *out, aifvz_input in,
                          int directive) {
    do
        out->size = out->pos + 1;
    while (OK(aifvz_encoder_stream(encoder, out, &in, directive)) == AIFVZ_PENDING);
    CHECK(in.pos == in.size);
}

static void streams(void) {
    aifvz_encoder *encoder = aifvz_encoder_new();
    aifvz_decoder *decoder = aifvz_decoder_new();
    char *frames = allocate(text_len), *back = allocate(text_len);
    aifvz_output coded = {frames, 0, 0}, out = {back, text_len, 0};

    // What has been flushed can be read at once.
    encode_slowly(encoder, &coded, (aifvz_input){text, 60, 0}, AIFVZ_CONTINUE);
    encode_slowly(encoder, &coded, (aifvz_input){text, 100, 60}, AIFVZ_FLUSH);
    aifvz_input in = {frames, coded.pos, 0};
    CHECK(aifvz_decoder_stream(decoder, &out, &in, AIFVZ_CONTINUE) == AIFVZ_NEEDS_INPUT);
    CHECK(out.pos == 100);
    FAILS(aifvz_encoder_set(encoder, AIFVZ_LEVEL, 1), WRONG_STATE);
    FAILS(aifvz_decoder_add_book(decoder, book), WRONG_STATE);

    // A decoder stops between frames.
    encode_slowly(encoder, &coded, (aifvz_input){text, 5000, 100}, AIFVZ_END);
    size_t first_frame = coded.pos;
    encode_slowly(encoder, &coded, (aifvz_input){text, text_len, 5000}, AIFVZ_END);
    in.size = coded.pos;
    CHECK(aifvz_decoder_stream(decoder, &out, &in, AIFVZ_END) == AIFVZ_DONE);
    CHECK(in.pos == first_frame && out.pos == 5000);
    do
        out.size = out.pos + 1;
    while (OK(aifvz_decoder_stream(decoder, &out, &in, AIFVZ_END)) == AIFVZ_PENDING);
    CHECK(in.pos == in.size && is_text(back, out.pos));
    CHECK(aifvz_decoder_stream(decoder, &out, &in, AIFVZ_CONTINUE) == AIFVZ_NEEDS_INPUT);
    OK(aifvz_decoder_add_book(decoder, book));

    // An error lasts until the reset.
    OK(aifvz_decoder_reset(decoder));
    in = (aifvz_input){frames, 10, 0};
    out = (aifvz_output){back, text_len, 0};
    FAILS(aifvz_decoder_stream(decoder, &out, &in, AIFVZ_END), TRUNCATED);
    in = (aifvz_input){frames, first_frame, 0};
    FAILS(aifvz_decoder_stream(decoder, &out, &in, AIFVZ_END), TRUNCATED);
    OK(aifvz_decoder_reset(decoder));
    CHECK(aifvz_decoder_stream(decoder, &out, &in, AIFVZ_END) == AIFVZ_DONE && out.pos == 5000);

    // An abandoned frame leaves no trace in the next.
    encode_slowly(encoder, &coded, (aifvz_input){"abandoned", 9, 0}, AIFVZ_CONTINUE);
    OK(aifvz_encoder_reset(encoder));
    coded.pos = 0;
    encode_slowly(encoder, &coded, (aifvz_input){text, text_len, 0}, AIFVZ_END);
    CHECK(is_text(back, aifvz_decompress(back, text_len, frames, coded.pos)));

    FAILS(aifvz_decoder_stream(decoder, &out, &in, 3), INVALID_ARGUMENT);
    FAILS(aifvz_decoder_stream(decoder, &out, NULL, AIFVZ_END), NULL_POINTER);
    in.pos = in.size + 1;
    FAILS(aifvz_decoder_stream(decoder, &out, &in, AIFVZ_END), INVALID_ARGUMENT);

    aifvz_encoder_free(encoder);
    aifvz_decoder_free(decoder);
    free(frames);
    free(back);
}

static void a_long_reach_must_be_allowed(void) {
    aifvz_encoder *encoder = aifvz_encoder_new();
    aifvz_decoder *decoder = aifvz_decoder_new();
    char *frame = allocate(text_len), *back = allocate(text_len);
    FAILS(aifvz_encoder_set(encoder, AIFVZ_LONG, INT64_MAX), INVALID_ARGUMENT);
    OK(aifvz_encoder_set(encoder, AIFVZ_LONG, 1 << 30));
    aifvz_output coded = {frame, 0, 0};
    encode_slowly(encoder, &coded, (aifvz_input){text, text_len, 0}, AIFVZ_END);
    FAILS(aifvz_decompress(back, text_len, frame, coded.pos), REACH_LIMIT);
    OK(aifvz_decoder_set(decoder, AIFVZ_LONG, 1 << 30));
    CHECK(is_text(back, aifvz_decoder_decompress(decoder, back, text_len, frame, coded.pos)));
    aifvz_encoder_free(encoder);
    aifvz_decoder_free(decoder);
    free(frame);
    free(back);
}

static void book_files(void) {
    size_t size = OK(aifvz_book_size(book));
    char *file = allocate(size);
    aifvz_book *copy;
    FAILS(aifvz_book_save(book, file, size - 1), BUFFER_TOO_SMALL);
    CHECK(aifvz_book_save(book, file, size) == size);
    FAILS(aifvz_book_load(&copy, file, size - 1), INVALID_BOOK);
    OK(aifvz_book_load(&copy, file, size));
    free(file);
    CHECK(aifvz_book_id(copy) == aifvz_book_id(book));
    aifvz_book_free(copy);
}

static void frames_find_their_books(void) {
    aifvz_encoder *encoder = aifvz_encoder_new();
    aifvz_decoder *decoder = aifvz_decoder_new();
    aifvz_book *other;
    char *frames = allocate(text_len), *back = allocate(text_len), id[17];
    OK(aifvz_book_train(&other, text, offsets, 20, 8 << 10));
    sprintf(id, "%016llx", (unsigned long long)aifvz_book_id(other));

    OK(aifvz_encoder_set_book(encoder, other, 0));
    size_t size = OK(aifvz_encoder_compress(encoder, frames, text_len, text, text_len));
    CHECK(is_text(back, aifvz_decompress(back, text_len, frames, size)));

    OK(aifvz_encoder_set_book(encoder, book, 1));
    size = OK(aifvz_encoder_compress(encoder, frames, text_len, text, 500));
    OK(aifvz_encoder_set_book(encoder, other, 1));
    size += OK(aifvz_encoder_compress(encoder, frames + size, text_len - size, text + 500,
                                      text_len - 500));
    OK(aifvz_decoder_add_book(decoder, book));
    FAILS(aifvz_decoder_decompress(decoder, back, text_len, frames, size), MISSING_BOOK);
    CHECK(strstr(aifvz_error_detail(), id) != NULL);
    OK(aifvz_decoder_add_book(decoder, other));
    aifvz_book_free(other);
    CHECK(is_text(back, aifvz_decoder_decompress(decoder, back, text_len, frames, size)));

    aifvz_encoder_free(encoder);
    aifvz_decoder_free(decoder);
    free(frames);
    free(back);
}

static void messages(void) {
    size_t bound = OK(aifvz_message_bound(book, text_len)) + LINES, ends[LINES + 1];
    char *coded = allocate(bound), *back = allocate(text_len), one[256];
    size_t size = OK(aifvz_batch_encode(book, coded, bound, ends, text, offsets, LINES));
    CHECK(size == ends[LINES] && size < text_len / 3);
    CHECK(is_text(back, aifvz_batch_decode(book, back, text_len, offsets, coded, ends, LINES)));
    FAILS(aifvz_batch_decode(book, back, text_len - 1, offsets, coded, ends, LINES),
          BUFFER_TOO_SMALL);

    for (size_t line = 0; line < LINES; line++) {
        size_t len = offsets[line + 1] - offsets[line];
        size = OK(aifvz_message_encode(book, one, sizeof one, text + offsets[line], len));
        CHECK(size == ends[line + 1] - ends[line] && memcmp(one, coded + ends[line], size) == 0);
        CHECK(aifvz_message_decode(book, back, len, one, size) == size);
        CHECK(memcmp(back, text + offsets[line], len) == 0);
        FAILS(aifvz_message_decode(book, back, len, one, size - 1), TRUNCATED);
        FAILS(aifvz_message_encode(book, one, size - 1, back, len), BUFFER_TOO_SMALL);
    }
    free(coded);
    free(back);
}

static void *code_messages(void *nothing) {
    messages();
    return nothing;
}

static void threads_share_a_book(void) {
    pthread_t threads[3];
    for (int thread = 0; thread < 3; thread++)
        CHECK(pthread_create(&threads[thread], NULL, code_messages, NULL) == 0);
    for (int thread = 0; thread < 3; thread++)
        CHECK(pthread_join(threads[thread], NULL) == 0);
}

static void entropy(void) {
    aifvz_entropy *coder = aifvz_entropy_new();
    size_t bound = OK(aifvz_entropy_bound(text_len));
    char *coded = allocate(bound), *back = allocate(text_len);
    size_t size = OK(aifvz_entropy_compress(coder, coded, bound, text, text_len));
    CHECK(size < text_len * 2 / 3);
    CHECK(is_text(back, aifvz_entropy_decompress(coder, back, text_len, coded, size)));
    FAILS(aifvz_entropy_decompress(coder, back, text_len, coded, size - 1), DAMAGED);
    FAILS(aifvz_entropy_compress(coder, coded, size - 1, text, text_len), BUFFER_TOO_SMALL);
    aifvz_entropy_free(coder);
    free(coded);
    free(back);
}

static void pages(void) {
    enum { PAGE = 1024 };
    aifvz_entropy *coder = aifvz_entropy_new();
    aifvz_book *pages_book;
    size_t ends[] = {0, 8 * PAGE, 16 * PAGE}, bound = OK(aifvz_entropy_bound(PAGE));
    char *coded = allocate(bound), *back = allocate(PAGE);
    const char *page = text + 20 * PAGE;
    OK(aifvz_book_train_for_pages(&pages_book, text, ends, 2));

    size_t alone = OK(aifvz_entropy_compress(coder, coded, bound, page, PAGE));
    size_t size = OK(aifvz_entropy_compress_with(coder, pages_book, coded, bound, page, PAGE));
    CHECK(size < alone);
    CHECK(aifvz_entropy_decompress_with(coder, pages_book, back, PAGE, coded, size) == PAGE);
    CHECK(memcmp(back, page, PAGE) == 0);
    FAILS(aifvz_entropy_decompress_with(coder, NULL, back, PAGE, coded, size), NULL_POINTER);
    FAILS(aifvz_entropy_compress_with(coder, pages_book, coded, 9, page, PAGE), BUFFER_TOO_SMALL);

    aifvz_book_free(pages_book);
    aifvz_entropy_free(coder);
    free(coded);
    free(back);
}

int main(void) {
    void (*const tests[])(void) = {
        buffers,
        wrong_arguments,
        parameters,
        streams,
        a_long_reach_must_be_allowed,
        book_files,
        frames_find_their_books,
        messages,
        threads_share_a_book,
        entropy,
        pages,
    };
    size_t passed = 0;
    make_text_and_book();
    while (passed < sizeof tests / sizeof *tests)
        tests[passed++]();
    aifvz_book_free(book);
    free(text);
    printf("aifvz %s\n%zu passed, 0 failed\n", aifvz_version(), passed);
    return 0;
}
