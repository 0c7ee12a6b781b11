#include <stddef.h>

#include <vk_vma_layer.h>

int main(void)
{
    PFN_vkGetStatisticsVMA declared = NULL;
    return declared != NULL;
}
