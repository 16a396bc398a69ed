"""From stored predictions to statistics with intervals. Patients weigh equally throughout."""
