// Keeps Wine's desktop open, and says when it is.
#include <stdio.h>
#include <windows.h>

int main(void)
{
    if (!GetDesktopWindow())
        return 1;
    puts("open");
    fflush(stdout);
    Sleep(INFINITE);
}
