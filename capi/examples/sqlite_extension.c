// A loadable SQLite extension that packs the values of a column with a shared codebook.
//
//   aifvz_train(value)      an aggregate: the book for a column, as a blob to keep
//   aifvz_load(book)        makes a book ready on this connection, and returns its id
//   aifvz_pack(id, value)   a text or a blob, packed; NULL stays NULL
//   aifvz_unpack(id, blob)  the value again, with its type
//
// A packed value is a varint, which is twice the length and 1 more for a text, and then a message.
// sqlite_extension.sql shows the functions at work.

#include <aifvz.h>
#include <sqlite3ext.h>

SQLITE_EXTENSION_INIT1

// SQLite's values are shorter than 2 GiB, so a varint has at most 32 bits, seven to a byte.
enum { MAX_VARINT = 5 };

// The books of a connection, as a list with an empty head.
typedef struct Shelf {
    aifvz_book *book;
    struct Shelf *next;
} Shelf;

// What aifvz_train has seen: the values back to back, and a size_t for where each starts.
typedef struct {
    sqlite3_str *bytes, *offsets;
} Samples;

// Whether `result` is an error, which then becomes that of the SQL function.
static int failed(sqlite3_context *sql, size_t result) {
    if (aifvz_is_error(result))
        sqlite3_result_error(sql, aifvz_error_detail(), -1);
    return aifvz_is_error(result);
}

static void *allocate(sqlite3_context *sql, size_t size) {
    void *memory = sqlite3_malloc64(size + 1); // For 0 bytes it would give NULL.
    if (!memory)
        sqlite3_result_error_nomem(sql);
    return memory;
}

static Shelf *find(sqlite3_context *sql, uint64_t id) {
    Shelf *shelf = ((Shelf *)sqlite3_user_data(sql))->next;
    while (shelf && aifvz_book_id(shelf->book) != id)
        shelf = shelf->next;
    return shelf;
}

// The book that args[0] names, if args[1] is a text or a blob. Otherwise the result has been set.
static const aifvz_book *book_for(sqlite3_context *sql, sqlite3_value **args) {
    const Shelf *shelf = find(sql, (uint64_t)sqlite3_value_int64(args[0]));
    int type = sqlite3_value_type(args[1]);
    if (!shelf)
        sqlite3_result_error(sql, "no book has this id: call aifvz_load first", -1);
    else if (type == SQLITE_TEXT || type == SQLITE_BLOB)
        return shelf->book;
    else if (type != SQLITE_NULL)
        sqlite3_result_error(sql, "aifvz takes texts and blobs, not numbers", -1);
    return NULL;
}

// The bytes of a value, with texts in UTF-8 whatever the database's encoding.
static const void *bytes_of(sqlite3_value *value) {
    return sqlite3_value_type(value) == SQLITE_TEXT ? sqlite3_value_text(value)
                                                    : sqlite3_value_blob(value);
}

static void add_offset(Samples *samples) {
    size_t offset = (size_t)sqlite3_str_length(samples->bytes);
    sqlite3_str_append(samples->offsets, (const char *)&offset, sizeof offset);
}

static void train_step(sqlite3_context *sql, int count, sqlite3_value **args) {
    Samples *samples = sqlite3_aggregate_context(sql, sizeof *samples);
    const void *bytes = bytes_of(args[0]);
    if (!samples || !bytes)
        return;
    if (!samples->bytes)
        *samples = (Samples){sqlite3_str_new(NULL), sqlite3_str_new(NULL)};
    add_offset(samples);
    sqlite3_str_append(samples->bytes, bytes, sqlite3_value_bytes(args[0]));
}

static void train_final(sqlite3_context *sql) {
    Samples *samples = sqlite3_aggregate_context(sql, 0);
    if (!samples || !samples->bytes)
        return;
    size_t count = (size_t)sqlite3_str_length(samples->offsets) / sizeof(size_t);
    add_offset(samples);
    int error = sqlite3_str_errcode(samples->bytes);
    error = error ? error : sqlite3_str_errcode(samples->offsets);
    void *bytes = sqlite3_str_finish(samples->bytes), *file;
    void *offsets = sqlite3_str_finish(samples->offsets);
    aifvz_book *book = NULL;
    if (error)
        sqlite3_result_error_code(sql, error);
    else if (!failed(sql, aifvz_book_train(&book, bytes, offsets, count, 0))) {
        size_t size = aifvz_book_size(book);
        if ((file = allocate(sql, size)))
            sqlite3_result_blob64(sql, file, aifvz_book_save(book, file, size), sqlite3_free);
    }
    aifvz_book_free(book);
    sqlite3_free(bytes);
    sqlite3_free(offsets);
}

static void load(sqlite3_context *sql, int count, sqlite3_value **args) {
    Shelf *head = sqlite3_user_data(sql), *shelf;
    aifvz_book *book;
    const void *file = sqlite3_value_blob(args[0]);
    if (failed(sql, aifvz_book_load(&book, file, (size_t)sqlite3_value_bytes(args[0]))))
        return;
    sqlite3_result_int64(sql, (sqlite3_int64)aifvz_book_id(book));
    if (!find(sql, aifvz_book_id(book)) && (shelf = allocate(sql, sizeof *shelf))) {
        *shelf = (Shelf){book, head->next};
        head->next = shelf;
    } else
        aifvz_book_free(book);
}

static void pack(sqlite3_context *sql, int count, sqlite3_value **args) {
    const aifvz_book *book = book_for(sql, args);
    int is_text = sqlite3_value_type(args[1]) == SQLITE_TEXT;
    const void *bytes = bytes_of(args[1]);
    size_t len = (size_t)sqlite3_value_bytes(args[1]), start = 0, head = 2 * len + is_text;
    size_t bound = aifvz_message_bound(book, len);
    unsigned char *packed = book && !failed(sql, bound) ? allocate(sql, MAX_VARINT + bound) : NULL;
    if (!packed)
        return;
    for (; head >= 128; head >>= 7)
        packed[start++] = (head & 127) | 128;
    packed[start++] = head;
    size_t size = aifvz_message_encode(book, packed + start, bound, bytes, len);
    if (!failed(sql, size))
        sqlite3_result_blob64(sql, packed, start + size, SQLITE_TRANSIENT);
    sqlite3_free(packed);
}

static void unpack(sqlite3_context *sql, int count, sqlite3_value **args) {
    const aifvz_book *book = book_for(sql, args);
    if (!book)
        return;
    const unsigned char *packed = sqlite3_value_blob(args[1]);
    size_t size = (size_t)sqlite3_value_bytes(args[1]), start = 0;
    uint64_t head = 0, more = 1;
    for (; more && start < size && start < MAX_VARINT; start++) {
        head |= (uint64_t)(packed[start] & 127) << 7 * start;
        more = packed[start] & 128;
    }
    uint64_t len = head / 2;
    if (more ||
        len > (uint64_t)sqlite3_limit(sqlite3_context_db_handle(sql), SQLITE_LIMIT_LENGTH, -1)) {
        sqlite3_result_error(sql, "the length of the packed value is damaged", -1);
        return;
    }
    char *value = allocate(sql, len);
    if (!value || failed(sql, aifvz_message_decode(book, value, len, packed + start, size - start)))
        sqlite3_free(value);
    else if (head % 2)
        sqlite3_result_text64(sql, value, len, sqlite3_free, SQLITE_UTF8);
    else
        sqlite3_result_blob64(sql, value, len, sqlite3_free);
}

static void free_shelf(void *head) {
    for (Shelf *shelf = head, *next; shelf; shelf = next) {
        next = shelf->next;
        aifvz_book_free(shelf->book);
        sqlite3_free(shelf);
    }
}

int sqlite3_extension_init(sqlite3 *db, char **error, const sqlite3_api_routines *api) {
    SQLITE_EXTENSION_INIT2(api)
    Shelf *books = sqlite3_malloc(sizeof *books);
    if (!books)
        return SQLITE_NOMEM;
    *books = (Shelf){NULL, NULL};
    const int utf8 = SQLITE_UTF8;
    return sqlite3_create_function_v2(db, "aifvz_load", 1, utf8, books, load, 0, 0, free_shelf) ||
           sqlite3_create_function(db, "aifvz_train", 1, utf8, 0, 0, train_step, train_final) ||
           sqlite3_create_function(db, "aifvz_pack", 2, utf8, books, pack, 0, 0) ||
           sqlite3_create_function(db, "aifvz_unpack", 2, utf8, books, unpack, 0, 0);
}
