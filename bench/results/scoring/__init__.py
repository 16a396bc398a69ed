"""From stored predictions to figures with intervals. Patients weigh equally throughout."""
