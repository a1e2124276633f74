/* Wine 8 lacks bcryptprimitives.dll, of which pydantic needs this one function. */
__declspec(dllimport) unsigned char __stdcall SystemFunction036(void *buffer, unsigned long size);
__declspec(dllexport) int __stdcall ProcessPrng(void *buffer, unsigned long long size) { return SystemFunction036(buffer, size); }
