"""One FMU instance behind one interface. Every quirk of FMI and of omc's FMUs lives here."""
