SELECT COLUMNS($keys || ['tfr', 'mac', 'nrr']) FROM fertility
