/* The usual name for libhashkit's header. */
#include "../libhashkit-1.0/hashkit.h"
