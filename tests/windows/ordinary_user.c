// Linked into the tests' build of Khronos's loader. Wine calls every process elevated, and for such a process
// the loader ignores most ways of finding a layer. Here it is one only if VMA_TEST_ELEVATED is set.
#include <windows.h>

BOOL WINAPI token_information_for_tests(HANDLE token, TOKEN_INFORMATION_CLASS kind, void *information,
                                        DWORD capacity, DWORD *size);

BOOL WINAPI token_information_for_tests(HANDLE token, TOKEN_INFORMATION_CLASS kind, void *information,
                                        DWORD capacity, DWORD *size)
{
    if (!GetTokenInformation(token, kind, information, capacity, size))
        return FALSE;
    if (kind == TokenIntegrityLevel && !GetEnvironmentVariableA("VMA_TEST_ELEVATED", NULL, 0))
        *GetSidSubAuthority(((TOKEN_MANDATORY_LABEL *)information)->Label.Sid, 0) =
            SECURITY_MANDATORY_MEDIUM_RID;
    return TRUE;
}
