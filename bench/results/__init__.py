"""From predictions to pages: the stored files, their scores, reports and the leaderboard."""
