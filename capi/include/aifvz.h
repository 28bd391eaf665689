// aifvz: an entropy coder and compressor built on N-bit-delay AIFV codes. MIT OR Apache-2.0.
// cbindgen writes this file from capi/src: change that, and run `make header`.
//
// Results. A function that returns size_t returns either its value or an error: ask
// aifvz_is_error. After an error, output buffers hold nothing of use. No compressed input, however
// damaged, makes a call leave its buffers. If the library's own working memory runs out, the
// process aborts.
//
// Pointers. A buffer must have the length given with it, and may be NULL if that is 0. Any other
// NULL gives AIFVZ_ERROR_NULL_POINTER, unless the function allows it. Nothing that a call writes
// may overlap anything else that it is given.
//
// Ownership. Buffers are the caller's, and no pointer to one is kept after a call. An object from
// a _new, _load or _train function is the caller's too, until it is passed to its _free function,
// which also takes NULL. Strings that are returned are the library's.
//
// Threads. Any number of threads may use one aifvz_book at once. An aifvz_encoder, aifvz_decoder or
// aifvz_entropy may move between threads, but only one may use it at a time. Functions that take
// no object can be called from any thread at any time.

#ifndef AIFVZ_H
#define AIFVZ_H

#include <stddef.h>
#include <stdint.h>

// A parameter of encoders: the effort, from 1 to 9, or 0 for the default, which is 3.
#define AIFVZ_LEVEL 1

// Of encoders: 0 to leave out each block's CRC-32, without which damage can pass unnoticed.
#define AIFVZ_CHECKSUMS 2

// Of encoders: code blocks of this many bytes, up to 16 MiB, each on its own.
#define AIFVZ_BLOCK_SIZE 3

// Of encoders: 1 to look for no repeats or numbers, and only code bytes, with the book if there is
// one. That is the fastest way.
#define AIFVZ_BYTES_ONLY 4

// Of both: how many threads code at once, or 0 for one a core. The default is 1. A frame does not
// depend on it.
#define AIFVZ_THREADS 5

// Of both: encoders also find repeats this many bytes back, from 1 KiB to 2 GiB. Decoders allow
// that reach, or 128 MiB if that is more. Either may then need that much more memory.
#define AIFVZ_LONG 6

// Of decoders: the most bytes of content from one buffer, or from a stream until it is reset. Set
// it for untrusted streams.
#define AIFVZ_MAX_OUTPUT 7

// A directive for a step of a stream: more input will follow.
#define AIFVZ_CONTINUE 0

// Put out all that the input so far allows. An encoder ends a block, which costs some size.
#define AIFVZ_FLUSH 1

// The input ends with this buffer.
#define AIFVZ_END 2

// The result of a step: an encoder has done what was asked, or a decoder has ended a frame.
#define AIFVZ_DONE 0

// Make room in the output, and call again with the rest of the input and the same directive.
#define AIFVZ_PENDING 1

// A decoder has taken all the input, and its frame goes on.
#define AIFVZ_NEEDS_INPUT 2

// What went wrong. Later versions may add codes, and keep these.
typedef enum {
  AIFVZ_ERROR_NONE = 0,
  // A fault in the library. Free the object that was used.
  AIFVZ_ERROR_INTERNAL = 1,
  AIFVZ_ERROR_NULL_POINTER = 2,
  // A parameter, value, length or offset is out of range, or buffers overlap.
  AIFVZ_ERROR_INVALID_ARGUMENT = 3,
  // The call is not allowed at this point of a stream.
  AIFVZ_ERROR_WRONG_STATE = 4,
  AIFVZ_ERROR_BUFFER_TOO_SMALL = 5,
  // The content is larger than AIFVZ_MAX_OUTPUT, or than any buffer can be.
  AIFVZ_ERROR_OUTPUT_LIMIT = 6,
  // The input ends too early, or is empty.
  AIFVZ_ERROR_TRUNCATED = 7,
  AIFVZ_ERROR_DAMAGED = 8,
  // The input is in another format, or in a newer version of this one.
  AIFVZ_ERROR_UNKNOWN_FORMAT = 9,
  // The frame names a book that the decoder has not been given.
  AIFVZ_ERROR_MISSING_BOOK = 10,
  // A book is damaged, or the frames carry more books than their content pays for.
  AIFVZ_ERROR_INVALID_BOOK = 11,
  // The book has no codeword for a byte. A trained book has one for each.
  AIFVZ_ERROR_UNKNOWN_BYTE = 12,
  // The frame reaches further back than AIFVZ_LONG allows.
  AIFVZ_ERROR_REACH_LIMIT = 13,
} aifvz_error;

// A codebook: a code that both ends hold, so that short data need not describe its own.
typedef struct aifvz_book aifvz_book;

// Reads frames, from buffers or as a stream. It keeps its parameters and its memory between them.
typedef struct aifvz_decoder aifvz_decoder;

// Makes frames, from buffers or as a stream. It keeps its parameters and its memory between them.
typedef struct aifvz_encoder aifvz_encoder;

// The entropy coder alone, for formats that would otherwise embed Huff0 or FSE. It works in both
// directions, and keeps its memory between calls.
typedef struct aifvz_entropy aifvz_entropy;

// A step may write to the bytes of `dst` from `pos` to `size`, and moves `pos` past its output.
typedef struct {
  void *dst;
  size_t size;
  size_t pos;
} aifvz_output;

// A step reads the bytes of `src` from `pos` to `size`, and moves `pos` past those it took.
typedef struct {
  const void *src;
  size_t size;
  size_t pos;
} aifvz_input;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, such as "1.2.0".
const char *aifvz_version(void);

// The most bytes that aifvz_compress makes of `len` bytes, at any level.
size_t aifvz_compress_bound(size_t len);

// Compresses `src` to one frame, and returns its size. `level` is from 1 (fastest) to 9
// (smallest), or 0 for the default, which is 3.
size_t aifvz_compress(void *dst, size_t capacity, const void *src, size_t len, int level);

// The length of the content of one frame, or of several in a row, without decoding them. Ten bytes
// can stand for 16 MiB, so check it against a limit of your own before you allocate.
size_t aifvz_content_size(const void *src, size_t len);

// Decompresses one frame, or several in a row, and returns the length of the content.
size_t aifvz_decompress(void *dst, size_t capacity, const void *src, size_t len);

// 1 if `result` is an error, and otherwise 0.
unsigned int aifvz_is_error(size_t result);

// The error that `result` stands for, or AIFVZ_ERROR_NONE.
aifvz_error aifvz_error_code(size_t result);

// A few words for the error that `result` stands for. The string lasts for ever.
const char *aifvz_error_name(size_t result);

// A sentence on this thread's last error, with its sizes, offsets or ids. The string lasts until
// the thread's next error, or its end.
const char *aifvz_error_detail(void);

// A new encoder, with the default parameters. Never NULL.
aifvz_encoder *aifvz_encoder_new(void);

void aifvz_encoder_free(aifvz_encoder *encoder);

// Sets a parameter, such as AIFVZ_LEVEL, while no frame of a stream is under way. Returns 0.
size_t aifvz_encoder_set(aifvz_encoder *encoder, int parameter, int64_t value);

// Lets the encoder code with `book`, in place of any earlier one. Frames carry the book, or only
// its id if `detached` is not 0. The caller may free its own handle at once. Returns 0.
size_t aifvz_encoder_set_book(aifvz_encoder *encoder, const aifvz_book *book, int detached);

// The most bytes that aifvz_encoder_compress makes of `len` bytes, with the present parameters.
size_t aifvz_encoder_bound(aifvz_encoder *encoder, size_t len);

// Compresses `src` to one frame, and returns its size. A stream under way is not disturbed.
size_t aifvz_encoder_compress(aifvz_encoder *encoder,
                              void *dst,
                              size_t capacity,
                              const void *src,
                              size_t len);

// One step of a stream, with buffers of any size. Returns AIFVZ_PENDING, or AIFVZ_DONE once it has
// taken all the input and put out all that the directive asks. AIFVZ_END completes the frame, and
// a call after that starts another.
size_t aifvz_encoder_stream(aifvz_encoder *encoder,
                            aifvz_output *output,
                            aifvz_input *input,
                            int directive);

// Abandons the stream's frame, and keeps the parameters. Returns 0.
size_t aifvz_encoder_reset(aifvz_encoder *encoder);

// A new decoder, with the default parameters. Never NULL.
aifvz_decoder *aifvz_decoder_new(void);

void aifvz_decoder_free(aifvz_decoder *decoder);

// Sets a parameter, such as AIFVZ_MAX_OUTPUT, while no frame of a stream is under way. That also
// resets the stream. Returns 0.
size_t aifvz_decoder_set(aifvz_decoder *decoder, int parameter, int64_t value);

// Adds `book` to those among which detached frames find theirs, by its id. It is a parameter like
// the others. The caller may free its own handle at once. Returns 0.
size_t aifvz_decoder_add_book(aifvz_decoder *decoder, const aifvz_book *book);

// Decompresses one frame, or several in a row, and returns the length of the content. A stream
// under way is not disturbed.
size_t aifvz_decoder_decompress(aifvz_decoder *decoder,
                                void *dst,
                                size_t capacity,
                                const void *src,
                                size_t len);

// One step of a stream, with buffers of any size. No byte comes out before its block's checksum
// has passed. Returns AIFVZ_PENDING, AIFVZ_NEEDS_INPUT, or AIFVZ_DONE when all of a frame is out.
// It has then taken no byte past that frame, and a further call starts on the next one.
//
// With AIFVZ_END, input that stops inside a frame is an error. After an error in its input, a
// stream keeps failing until it is reset.
size_t aifvz_decoder_stream(aifvz_decoder *decoder,
                            aifvz_output *output,
                            aifvz_input *input,
                            int directive);

// Abandons the stream, and keeps the parameters. Returns 0.
size_t aifvz_decoder_reset(aifvz_decoder *decoder);

// Sets `*book` from the bytes of an .aifvb file, which need not be trusted. Returns 0. After an
// error `*book` is NULL.
size_t aifvz_book_load(aifvz_book **book, const void *src, size_t len);

// Sets `*book` to one for messages like `count` samples, which should be in the order they arose.
// Sample i is the bytes of `src` from `src_offsets[i]` to `src_offsets[i + 1]`. The book codes any
// bytes, seen or not, with tables of at most `max_tables` bytes, or of 1 MiB if that is 0.
// Returns 0. After an error `*book` is NULL.
size_t aifvz_book_train(aifvz_book **book,
                        const void *src,
                        const size_t *src_offsets,
                        size_t count,
                        size_t max_tables);

// Like aifvz_book_train, but makes a book for aifvz_entropy_compress_with, from sample pages.
size_t aifvz_book_train_for_pages(aifvz_book **book,
                                  const void *src,
                                  const size_t *src_offsets,
                                  size_t count);

void aifvz_book_free(aifvz_book *book);

// The id by which detached frames name the book; 0 for NULL. It comes from the book's content, and
// is printed as 16 hexadecimal digits.
uint64_t aifvz_book_id(const aifvz_book *book);

// The size of the book's .aifvb file.
size_t aifvz_book_size(const aifvz_book *book);

// Writes the book's .aifvb file to `dst`, and returns its size.
size_t aifvz_book_save(const aifvz_book *book, void *dst, size_t capacity);

// The most bytes that a message of `len` bytes takes. For a batch, add the number of messages to
// the bound for all their bytes.
size_t aifvz_message_bound(const aifvz_book *book, size_t len);

// Codes `src` as a message, and returns its size. A message holds no length, no checksum and no id
// of its book: keep the length, and expect damage or a wrong book to pass unnoticed. Bytes of `dst`
// after it may be overwritten.
size_t aifvz_message_encode(const aifvz_book *book,
                            void *dst,
                            size_t capacity,
                            const void *src,
                            size_t len);

// Restores the message at the start of `src`, which was made of exactly `original_len` bytes.
// Returns how many bytes of `src` it took.
size_t aifvz_message_decode(const aifvz_book *book,
                            void *dst,
                            size_t original_len,
                            const void *src,
                            size_t len);

// Codes `count` messages back to back, each as aifvz_message_encode does, and returns their size.
// Message i is the bytes of `src` from `src_offsets[i]` to `src_offsets[i + 1]`, as in Arrow, and
// `dst_offsets` is filled likewise. So both arrays have `count + 1` elements.
size_t aifvz_batch_encode(const aifvz_book *book,
                          void *dst,
                          size_t capacity,
                          size_t *dst_offsets,
                          const void *src,
                          const size_t *src_offsets,
                          size_t count);

// Restores `count` messages, faster than one at a time. Here `dst_offsets` is given too: it says
// how long each was, and where it goes. Returns where the last one ends.
size_t aifvz_batch_decode(const aifvz_book *book,
                          void *dst,
                          size_t capacity,
                          const size_t *dst_offsets,
                          const void *src,
                          const size_t *src_offsets,
                          size_t count);

// A new entropy coder. Never NULL.
aifvz_entropy *aifvz_entropy_new(void);

void aifvz_entropy_free(aifvz_entropy *coder);

// The most bytes that aifvz_entropy_compress makes of `len` bytes, with or without a book.
size_t aifvz_entropy_bound(size_t len);

// Codes `src` by the frequencies of its bytes, and returns the size. The output holds its own
// code, but no length and no checksum.
size_t aifvz_entropy_compress(aifvz_entropy *coder,
                              void *dst,
                              size_t capacity,
                              const void *src,
                              size_t len);

// Restores all of `src`, which was made of exactly `original_len` bytes. Returns that length.
size_t aifvz_entropy_decompress(aifvz_entropy *coder,
                                void *dst,
                                size_t original_len,
                                const void *src,
                                size_t len);

// Like aifvz_entropy_compress, but with the code of `book`, which the output does not name. For
// pages of 1 to 64 KiB that is smaller and faster. Any book codes any bytes.
size_t aifvz_entropy_compress_with(aifvz_entropy *coder,
                                   const aifvz_book *book,
                                   void *dst,
                                   size_t capacity,
                                   const void *src,
                                   size_t len);

// Like aifvz_entropy_decompress, for what was coded with `book`.
size_t aifvz_entropy_decompress_with(aifvz_entropy *coder,
                                     const aifvz_book *book,
                                     void *dst,
                                     size_t original_len,
                                     const void *src,
                                     size_t len);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* AIFVZ_H */
