// Compresses standard input to standard output, or with any argument decompresses it, in constant
// memory. This file is both C and C++.

#include <aifvz.h>
#include <stdio.h>

static char input[1 << 16], output[1 << 16];

// Returns NULL, or what went wrong. One of the two coders is NULL.
static const char *filter(aifvz_encoder *encoder, aifvz_decoder *decoder) {
    for (int directive = AIFVZ_CONTINUE; directive != AIFVZ_END;) {
        aifvz_input in = {input, fread(input, 1, sizeof input, stdin), 0};
        if (ferror(stdin))
            return "cannot read";
        directive = feof(stdin) ? AIFVZ_END : AIFVZ_CONTINUE;
        size_t result;
        do {
            aifvz_output out = {output, sizeof output, 0};
            result = encoder ? aifvz_encoder_stream(encoder, &out, &in, directive)
                             : aifvz_decoder_stream(decoder, &out, &in, directive);
            if (aifvz_is_error(result))
                return aifvz_error_detail();
            if (fwrite(output, 1, out.pos, stdout) < out.pos)
                return "cannot write";
        } while (result == AIFVZ_PENDING || in.pos < in.size);
    }
    return fflush(stdout) ? "cannot write" : NULL;
}

int main(int argc, char **argv) {
    aifvz_encoder *encoder = argc > 1 ? NULL : aifvz_encoder_new();
    aifvz_decoder *decoder = argc > 1 ? aifvz_decoder_new() : NULL;
    const char *error = filter(encoder, decoder);
    if (error)
        fprintf(stderr, "%s: %s\n", argv[0], error);
    aifvz_encoder_free(encoder);
    aifvz_decoder_free(decoder);
    return error != NULL;
}
