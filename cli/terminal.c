#include "cli/terminal.h"

#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <termios.h>
#include <unistd.h>

#include "layer/base/platform.h"

// For a terminal that does not know its size.
#define DEFAULT_COLUMNS 80
#define DEFAULT_ROWS 24

struct terminal_size terminal_measure(void)
{
    struct winsize size;
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0)
        return (struct terminal_size){SIZE_MAX, SIZE_MAX};
    return (struct terminal_size){size.ws_col ? size.ws_col : DEFAULT_COLUMNS,
                                  size.ws_row ? size.ws_row : DEFAULT_ROWS};
}

void terminal_print_line(const char *text, size_t columns)
{
    size_t length = 0;
    for (size_t used = 0; text[length]; length++) {
        // A character of three or four bytes may be two columns wide.
        unsigned char byte = (unsigned char)text[length];
        used += byte >= 0xe0 ? 2 : byte >= 0xc0 || byte < 0x80;
        if (used > columns)
            break;
    }
    printf("%.*s\n", (int)length, text);
}

// `signals` is a signalfd, or -1. Any signal ends the wait.
static bool wait_for_quit_key(int signals, int milliseconds)
{
    struct pollfd files[] = {{.fd = STDIN_FILENO, .events = POLLIN}, {.fd = signals, .events = POLLIN}};
    uint64_t end = platform_milliseconds() + (uint64_t)milliseconds;
    while (poll(files, 2, milliseconds) > 0 && !files[1].revents) {
        char key;
        if (read(STDIN_FILENO, &key, 1) != 1 || key == 'q' || key == 'Q')
            return true;
        uint64_t now = platform_milliseconds();
        milliseconds = now < end ? (int)(end - now) : 0;
    }
    return false;
}

// A job in the background would be stopped for touching the terminal, and in a pipeline the keys are the
// pager's.
static bool has_keyboard(void)
{
    pid_t foreground = tcgetpgrp(STDIN_FILENO);
    return isatty(STDOUT_FILENO) && (foreground <= 0 || foreground == getpgrp());
}

bool terminal_pause(double seconds)
{
    int milliseconds = (int)(seconds * 1000);
    struct termios usual;
    if (!has_keyboard() || tcgetattr(STDIN_FILENO, &usual) != 0) {
        poll(NULL, 0, milliseconds);
        return true;
    }
    // Signals stay pending until the terminal is as it was.
    static const int held[] = {SIGINT, SIGQUIT, SIGTERM, SIGHUP, SIGTSTP, SIGWINCH};
    sigset_t signals, earlier;
    sigemptyset(&signals);
    for (size_t i = 0; i < sizeof held / sizeof *held; i++)
        sigaddset(&signals, held[i]);
    sigprocmask(SIG_BLOCK, &signals, &earlier);
    int pending = signalfd(-1, &signals, SFD_CLOEXEC);

    struct termios keywise = usual;
    keywise.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    keywise.c_cc[VMIN] = 1;
    keywise.c_cc[VTIME] = 0;
    tcsetattr(STDIN_FILENO, TCSANOW, &keywise);
    bool quit = wait_for_quit_key(pending, milliseconds);
    tcsetattr(STDIN_FILENO, TCSANOW, &usual);

    if (pending >= 0)
        close(pending);
    sigprocmask(SIG_SETMASK, &earlier, NULL);
    return !quit;
}
