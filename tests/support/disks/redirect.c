/* Loaded into the real smartctl with LD_PRELOAD, this hides the host's drives and puts made-up
 * ones in their place. /dev/NAME becomes the socket $MADE_UP_DEV/NAME, and each SCSI command goes
 * there to be answered. server.py is the other end. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <glob.h>
#include <scsi/sg.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum { CHECK_CONDITION = 2, DRIVER_SENSE = 8 };

struct command {
    uint8_t cdb[16];
    uint32_t wanted;
};

struct answer {
    uint32_t data_length, sense_length; /* the data and then the sense follow */
};

static int is_device(const char *path) { return strncmp(path, "/dev/", 5) == 0; }

static void redirect(const char *path, char *out, size_t size) {
    snprintf(out, size, "%s/%s", getenv("MADE_UP_DEV"), path + strlen("/dev/"));
}

int open(const char *path, int flags, ...) {
    if (!is_device(path)) {
        int (*real_open)(const char *, int, ...) = dlsym(RTLD_NEXT, "open");
        return real_open(path, flags, 0600);
    }
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    redirect(path, address.sun_path, sizeof address.sun_path);
    int link = socket(AF_UNIX, SOCK_STREAM, 0);
    if (connect(link, (struct sockaddr *)&address, sizeof address) == 0)
        return link;
    close(link);
    errno = ENODEV;
    return -1;
}

/* What a fortified build calls in place of open. */
int __open_2(const char *path, int flags) { return open(path, flags); }

/* So that a real USB disk of the same name does not lend its bridge to a made-up one. */
int stat(const char *path, struct stat *status) {
    int (*real_stat)(const char *, struct stat *) = dlsym(RTLD_NEXT, "stat");
    if (strncmp(path, "/sys/", 5) != 0)
        return real_stat(path, status);
    errno = ENOENT;
    return -1;
}

/* The scan lists devices with glob. */
int glob(const char *pattern, int flags, int (*on_error)(const char *, int), glob_t *found) {
    typeof(glob) *real_glob = dlsym(RTLD_NEXT, "glob");
    if (!is_device(pattern))
        return real_glob(pattern, flags, on_error, found);
    char redirected[256];
    redirect(pattern, redirected, sizeof redirected);
    if (real_glob(redirected, 0, NULL, found) != 0)
        return GLOB_NOMATCH;
    for (size_t index = 0; index < found->gl_pathc; index++) {
        char *path = found->gl_pathv[index];
        asprintf(&found->gl_pathv[index], "/dev%s", strrchr(path, '/'));
        free(path);
    }
    return 0;
}

static int receive(int link, void *buffer, size_t length) {
    return length == 0 || recv(link, buffer, length, MSG_WAITALL) == (ssize_t)length;
}

int ioctl(int link, unsigned long request, ...) {
    if (request != SG_IO) {
        errno = ENOTTY;
        return -1;
    }
    va_list arguments;
    va_start(arguments, request);
    sg_io_hdr_t *io = va_arg(arguments, sg_io_hdr_t *);
    va_end(arguments);

    struct command command = {.wanted = io->dxfer_len};
    struct answer answer;
    memcpy(command.cdb, io->cmdp, io->cmd_len);
    if (send(link, &command, sizeof command, MSG_NOSIGNAL) < 0 ||
        !receive(link, &answer, sizeof answer) || !receive(link, io->dxferp, answer.data_length) ||
        !receive(link, io->sbp, answer.sense_length)) {
        errno = EIO;
        return -1;
    }
    io->resid = io->dxfer_len - answer.data_length;
    io->sb_len_wr = answer.sense_length;
    io->status = answer.sense_length ? CHECK_CONDITION : 0;
    io->masked_status = io->status >> 1;
    io->driver_status = answer.sense_length ? DRIVER_SENSE : 0;
    io->info = answer.sense_length ? SG_INFO_CHECK : SG_INFO_OK;
    io->host_status = 0;
    return 0;
}
