// Windows calls this on loading a library. It normally comes with the C library, to set that up.
int DllMainCRTStartup(void* library, unsigned reason, void* reserved) { return 1; }
