"""What every part needs: errors, compiling, threads, safe writing and safe markup."""
