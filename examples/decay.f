C     Fits the amount and the rate of a decay, from a Fortran 77 program
C     whose model lives in COMMON blocks: first by an EXTERNAL
C     subroutine, then by reverse communication.
      PROGRAM DECAY
      INCLUDE 'thalweg.inc'
      INTEGER M
      PARAMETER (M = 12)
      DOUBLE PRECISION AMOUNT, RATE, TIME(M), LEVEL(M), SEEN(M)
      COMMON /MODEL/ AMOUNT, RATE, TIME, LEVEL
      COMMON /RECORD/ SEEN
      INTEGER*8 H, TICKET
      INTEGER I, INFO
      DOUBLE PRECISION X(2), R(M)
      EXTERNAL MISFIT, THW_NONE

C     The observations come from the model itself.
      AMOUNT = 80
      RATE = 0.3D0
      CALL RUN
      DO 10 I = 1, M
        SEEN(I) = LEVEL(I)
   10 CONTINUE

      CALL THW_CREATE(H, 2, INFO)
      CALL THW_SET_RESIDUALS(H, M, MISFIT, THALWEG_VALUES_ONLY, INFO)
      X(1) = 50
      X(2) = 1
      CALL THW_MINIMIZE(H, X, INFO)
      CALL REPORT(H, INFO)

      CALL THW_SET_RESIDUALS(H, M, THW_NONE, THALWEG_VALUES_ONLY, INFO)
      X(1) = 50
      X(2) = 1
      CALL THW_START(H, X, INFO)
   20 CALL THW_ASK(H, TICKET, INFO)
      IF (INFO .EQ. THALWEG_EVALUATE) THEN
        CALL THW_INPUT(H, TICKET, THALWEG_X, X)
        CALL DIFFER(X, R)
        CALL THW_OUTPUT(H, TICKET, THALWEG_RESIDUALS, R)
        CALL THW_TELL(H, TICKET, THALWEG_OK, INFO)
        GO TO 20
      END IF
      CALL REPORT(H, INFO)
      CALL THW_DESTROY(H)
      END

C     The simulation, which knows nothing of the fit.
      SUBROUTINE RUN
      INTEGER M, I
      PARAMETER (M = 12)
      DOUBLE PRECISION AMOUNT, RATE, TIME(M), LEVEL(M)
      COMMON /MODEL/ AMOUNT, RATE, TIME, LEVEL
      DO 10 I = 1, M
        TIME(I) = 0.5D0 * I
        LEVEL(I) = AMOUNT * EXP(-RATE * TIME(I))
   10 CONTINUE
      END

      SUBROUTINE DIFFER(X, R)
      INTEGER M, I
      PARAMETER (M = 12)
      DOUBLE PRECISION X(2), R(M)
      DOUBLE PRECISION AMOUNT, RATE, TIME(M), LEVEL(M), SEEN(M)
      COMMON /MODEL/ AMOUNT, RATE, TIME, LEVEL
      COMMON /RECORD/ SEEN
      AMOUNT = X(1)
      RATE = X(2)
      CALL RUN
      DO 10 I = 1, M
        R(I) = LEVEL(I) - SEEN(I)
   10 CONTINUE
      END

C     With THALWEG_VALUES_ONLY, WANTED is false and JACOB is left alone.
      SUBROUTINE MISFIT(N, X, M, R, JACOB, WANTED, IFLAG)
      INCLUDE 'thalweg.inc'
      INTEGER N, M, IFLAG
      LOGICAL WANTED
      DOUBLE PRECISION X(N), R(M), JACOB(M, *)
      IF (X(2) .LT. 0) THEN
        IFLAG = THALWEG_CANNOT_EVALUATE
      ELSE
        CALL DIFFER(X, R)
      END IF
      END

      SUBROUTINE REPORT(H, STATUS)
      INCLUDE 'thalweg.inc'
      INTEGER*8 H
      INTEGER STATUS, INFO
      DOUBLE PRECISION X(2)
      CHARACTER*200 TEXT
      CALL THW_MESSAGE(H, TEXT)
      PRINT '(A)', TEXT(1:LEN_TRIM(TEXT))
      IF (STATUS .NE. THALWEG_OK) STOP 1
      CALL THW_GET_ARRAY(H, 'X', 2, X, INFO)
      PRINT '(A, F8.4, A, F7.4)', 'amount', X(1), ', rate', X(2)
      IF (ABS(X(1) - 80) + ABS(X(2) - 0.3D0) .GT. 1D-4) STOP 1
      END
